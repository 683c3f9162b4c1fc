// One control, reached both by name and through a pointer.
#include <assert.h>
#include <pthread.h>

pthread_once_t once = PTHREAD_ONCE_INIT;
int runs;

static void set_up(void) { runs++; }
void *use(void *control) { pthread_once(control, set_up); return 0; }

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, use, &once);
  pthread_once(&once, set_up);
  assert(runs == 1); // holds
  pthread_join(thread, 0);
  assert(runs == 2); // fails: all
}
