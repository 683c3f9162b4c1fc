// Under rmo a store may take effect before the load that it depends on.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
int x, y, seen;
void *fenced(void *_) {
  int r = x;
  atomic_thread_fence(memory_order_seq_cst);
  y = 1;
  seen = r;
  return 0;
}
void *copy(void *_) { x = y; return 0; }
int main(void) {
  pthread_t t[2];
  pthread_create(&t[0], 0, fenced, 0);
  pthread_create(&t[1], 0, copy, 0);
  pthread_join(t[0], 0);
  pthread_join(t[1], 0);
  assert(seen == 0); // fails: rmo
  return 0;
}
