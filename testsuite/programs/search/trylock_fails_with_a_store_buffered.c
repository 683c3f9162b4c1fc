// An attempt that fails is no fence, though one that succeeds would have been.
#include <assert.h>
#include <pthread.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
int x, y, seen_y = 1;
void *attempt(void *unused) {
  x = 1;
  if (pthread_mutex_trylock(&mutex))
    seen_y = y;
  return 0;
}
int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, attempt, 0);
  pthread_mutex_lock(&mutex);
  y = 1;
  __sync_synchronize();
  int seen_x = x;
  pthread_join(thread, 0);
  assert(seen_x || seen_y); // fails: tso pso rmo armv8
}
