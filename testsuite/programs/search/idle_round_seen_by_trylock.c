// A round that only takes and gives up a mutex is not idle if another thread can see it held.
#include <assert.h>
#include <pthread.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
int done;
void *cycle(void *unused) {
  do {
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
  } while (!done);
  return 0;
}
int is_busy(void) { return pthread_mutex_trylock(&mutex) || pthread_mutex_unlock(&mutex); }
void *look(void *unused) {
  if (is_busy() && !is_busy())
    assert(!is_busy()); // fails: all
  return 0;
}
int main(void) {
  pthread_t threads[2];
  pthread_create(&threads[0], 0, cycle, 0);
  pthread_create(&threads[1], 0, look, 0);
  done = 1;
  pthread_join(threads[0], 0);
  pthread_join(threads[1], 0);
}
