// Two threads take turns for ever, kept in step by a barrier.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

pthread_barrier_t barrier;
int value;
void *writer(void *_) {
  for (;;) {
    value = 1;
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    value = 0;
  }
}
void *reader(void *_) {
  for (;;) {
    pthread_barrier_wait(&barrier);
    assert(value == 1); // holds
    pthread_barrier_wait(&barrier);
    assert(value == 1); // fails: all
  }
}
int main(void) {
  pthread_t t;
  pthread_barrier_init(&barrier, 0, 2);
  pthread_create(&t, 0, writer, 0);
  reader(0);
}
