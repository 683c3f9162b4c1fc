// flags: --no-search -- -fexceptions
// With exceptions, `pthread_exit` runs the cleanups of the calls in progress.
#include <assert.h>
#include <pthread.h>

int cleaned;

static void clean(void *unused) { cleaned = 1; }

static void *worker(void *unused) {
  pthread_cleanup_push(clean, NULL);
  pthread_exit(NULL);
  pthread_cleanup_pop(0);
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, worker, NULL);
  pthread_join(thread, NULL);
  assert(!cleaned); // fails: all
}
