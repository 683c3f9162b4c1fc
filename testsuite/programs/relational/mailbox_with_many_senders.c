// Two senders can both find the slot empty.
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
    assert(letter == 7); // fails: all
    atomic_store_explicit(&full, 0, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, receive, 0);
  for (;;) {
    pthread_create(&t, 0, send, 0);
  }
}
