// Concurrency Kit's ring with one producer and one consumer: items arrive whole and in order.
// flags: --model sc,tso
#include <assert.h>
#include <ck_ring.h>
#include <pthread.h>

enum { SLOTS = 4, ITEMS = 2 };

static ck_ring_t ring;
static ck_ring_buffer_t slots[SLOTS];
static int items[ITEMS];

static void *producer(void *unused) {
  for (int i = 0; i < ITEMS; i++) {
    items[i] = i + 1;
    ck_ring_enqueue_spsc(&ring, slots, &items[i]);
  }
  return NULL;
}

int main(void) {
  ck_ring_init(&ring, SLOTS);
  pthread_t thread;
  pthread_create(&thread, NULL, producer, NULL);
  int *item;
  for (int i = 0; i < ITEMS && ck_ring_dequeue_spsc(&ring, slots, &item); i++)
    assert(*item == i + 1); // holds
}
