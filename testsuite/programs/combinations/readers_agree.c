// Two readers that have seen both stores to x agree on which came last.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int x, a, b, c, d;
void *x1(void *_) { x = 1; a = 1; return 0; }
void *x2(void *_) { x = 2; b = 1; return 0; }
void *first(void *_) { if (a && b) c = x; return 0; }
void *second(void *_) { if (a && b) d = x; return 0; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, x1, 0);
  pthread_create(&t, 0, x2, 0);
  pthread_create(&t, 0, first, 0);
  pthread_create(&t, 0, second, 0);
  assert(!(c == 1 && d == 2)); // holds
  assert(!(c == 2 && d == 2)); // fails: all
}
