// A store whose address is not known may be the one that is read, and hides nothing.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

extern unsigned __VERIFIER_nondet_uint(void);
int cell[2], chosen;
atomic_int ready;
void *one(void *_) {
  unsigned i = __VERIFIER_nondet_uint() % 2;
  cell[i] = 1;
  chosen = i;
  ready = 1;
  return 0;
}
void *two(void *_) {
  if (ready && chosen == 1)
    assert(cell[1] == 1); // holds
  if (ready)
    assert(cell[1] == 1); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
