// A variable whose address is taken does not keep its value from the last round.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int __VERIFIER_nondet_int(void);
void set(int *p, int v) { *p = v; }
void use(int round) {
  int slot;
  if (round == 0) set(&slot, 5);
  assert(slot == 5); // fails: all
}
void *work(void *_) {
  for (int round = 0; __VERIFIER_nondet_int(); round = 1) use(round);
  return 0;
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
