// Relations between one thread's variables need no reasoning about shared memory.
// flags: --no-search --method mine
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int __VERIFIER_nondet_int(void);
int table[100];
int main(void) {
  int n = __VERIFIER_nondet_int(), up = 0, down = n, twice = 0;
  if (n < 0 || n > 100) return 0;
  while (down > 0) { up++; down--; twice += 2; }
  assert(up == n);        // holds
  assert(twice == 2 * n); // holds
  assert(up < 100);       // fails: all
}
