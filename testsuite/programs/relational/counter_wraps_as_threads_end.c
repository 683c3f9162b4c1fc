// Threads that have ended still count, so the counter can come round to zero.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_uint arrivals;
void *work(void *_) {
  atomic_fetch_add(&arrivals, 1);
  assert(arrivals != 0); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
