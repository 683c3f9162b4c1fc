// Eight waiting threads bring the count back to zero.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_uint lock;
int inside;
void *work(void *_) {
  for (;;) {
    if (atomic_fetch_add(&lock, 1u << 29) != 0) {
      atomic_fetch_sub(&lock, 1u << 29);
      continue;
    }
    inside++;
    assert(inside == 1); // fails: all
    inside--;
    atomic_fetch_sub(&lock, 1u << 29);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
