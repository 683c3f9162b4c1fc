#include <assert.h>
#include <pthread.h>

pthread_once_t once = PTHREAD_ONCE_INIT;
int runs;

static void set_up(void) { runs++; }

void *use(void *unused) {
  pthread_once(&once, set_up);
  assert(runs == 1); // holds
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, use, 0);
  assert(runs == 0); // fails: all
  use(0);
}
