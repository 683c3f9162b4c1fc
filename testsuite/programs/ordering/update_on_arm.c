// Built from exclusives, a seq_cst exchange lets a later relaxed load pass its store.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int x, y; int a, b;
void *t(void *p) { atomic_exchange(&x, 1); a = atomic_load_explicit(&y, memory_order_relaxed); return p; }
int main(void) {
  pthread_t h; pthread_create(&h, 0, t, 0);
  atomic_exchange(&y, 1); b = atomic_load_explicit(&x, memory_order_relaxed);
  pthread_join(h, 0);
  assert(a || b); // fails: armv8
}
