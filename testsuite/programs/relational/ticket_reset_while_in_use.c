// The first thread resets the counters after it has started others.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_uint next, serving;
int inside;
void *work(void *_) {
  unsigned mine = atomic_fetch_add(&next, 1);
  while (atomic_load(&serving) != mine) {}
  inside++;
  assert(inside == 1); // fails: all
  inside--;
  atomic_store(&serving, mine + 1);
  return 0;
}
int main(void) {
  for (pthread_t t;; next = 0, serving = 0) pthread_create(&t, 0, work, 0);
}
