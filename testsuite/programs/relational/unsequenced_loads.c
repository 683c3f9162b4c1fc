// C leaves open which of two operands is loaded first.
// flags: --no-search --model sc
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

unsigned lead, trail;
void *advance(void *_) {
  while (lead < 1000000) { lead++; trail++; }
  return 0;
}
void *watch(void *_) {
  unsigned behind = trail;
  assert(behind <= lead); // holds
  assert(trail <= lead);  // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, advance, 0);
  watch(0);
}
