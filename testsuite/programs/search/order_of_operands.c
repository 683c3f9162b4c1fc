// Either operand may be loaded first.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int x, y;
void *write_both(void *_) { y = 1; x = 1; return 0; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, write_both, 0);
  int first = x, second = y;
  assert(first - second != 1); // holds
  assert(x - y != 1);          // fails: all
  return 0;
}
