// A release covers the zeros, and a later race on the object does not spoil the proof.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct counter { int limit; atomic_int count; };
_Atomic(struct counter *) shared;
void *make(void *unused) {
  struct counter *made = calloc(1, sizeof *made);
  atomic_store_explicit(&shared, made, memory_order_release);
  made->count++;
  return unused;
}
int main(void) {
  pthread_t maker;
  pthread_create(&maker, 0, make, 0);
  struct counter *seen = atomic_load_explicit(&shared, memory_order_acquire);
  if (seen)
    assert(seen->limit == 0 && seen->count++ < 2); // holds
}
