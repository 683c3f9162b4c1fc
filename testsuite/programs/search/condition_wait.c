// Waking for nothing, and waiting again, is a round that no other thread can see.
#include <assert.h>
#include <pthread.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t c = PTHREAD_COND_INITIALIZER;
int ready, data, x, y, seen;
void *consume(void *_) {
  pthread_mutex_lock(&m);
  while (!ready) pthread_cond_wait(&c, &m);
  assert(data == 42); // holds
  pthread_mutex_unlock(&m);
  x = 1;
  seen = y;
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, consume, 0);
  data = 42;
  pthread_mutex_lock(&m);
  ready = 1;
  pthread_cond_signal(&c);
  pthread_mutex_unlock(&m);
  y = 1;
  int mine = x;
  pthread_join(t, 0);
  assert(mine || seen); // fails: tso pso rmo armv8
  return 0;
}
