// The count lets two threads in.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int lock;
int inside;
void *work(void *_) {
  for (;;) {
    if (atomic_fetch_add(&lock, 1) > 1) {
      atomic_fetch_sub(&lock, 1);
      continue;
    }
    inside++;
    assert(inside == 1); // fails: all
    inside--;
    atomic_fetch_sub(&lock, 1);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
