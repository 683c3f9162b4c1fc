// A one-slot mailbox that carries an endless run of numbered letters, none lost and none repeated.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_int full;
static unsigned letter;

static void *sender(void *unused) {
  for (unsigned sent = 0;; sent++) {
    while (atomic_load_explicit(&full, memory_order_acquire)) {}
    letter = sent;
    atomic_store_explicit(&full, 1, memory_order_release);
  }
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, sender, NULL);
  for (unsigned received = 0;; received++) {
    while (!atomic_load_explicit(&full, memory_order_acquire)) {}
    assert(letter == received); // holds
    atomic_store_explicit(&full, 0, memory_order_release);
  }
}
