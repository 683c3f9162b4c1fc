// A copy that does not race can be proved about.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
struct pair { long a, b; } shared, source = {3, 4};
atomic_int full;
void *set(void *_) {
  shared = source;
  atomic_store_explicit(&full, 1, memory_order_release);
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, set, 0);
  while (!atomic_load_explicit(&full, memory_order_acquire)) {}
  struct pair mine = shared;
  assert(mine.a * mine.b == 12); // holds
  return 0;
}
