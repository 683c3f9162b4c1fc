// The receiver's load can take effect after it has handed the slot back.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int full;
int letter;
void *send(void *_) {
  for (;;) {
    while (atomic_load_explicit(&full, memory_order_acquire)) {}
    letter = 1;
    letter = 7;
    atomic_store_explicit(&full, 1, memory_order_release);
  }
}
void *receive(void *_) {
  for (;;) {
    while (!atomic_load_explicit(&full, memory_order_acquire)) {}
    int seen = letter;
    atomic_store_explicit(&full, 0, memory_order_relaxed);
    assert(seen == 7); // fails: rmo armv8
  }
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, send, 0);
  receive(0);
}
