// Under sc the sum always overflows, so nothing ever stores to `y`.
#include <assert.h>
#include <pthread.h>

int x, y, sum;
void *answer(void *unused) {
  if (__atomic_load_n(&x, __ATOMIC_ACQUIRE)) {
    y = -1;
    assert(0); // fails: rmo armv8
  }
  return 0;
}
int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, answer, 0);
  sum = y + 2147483647 + 1;
  x = 1;
}
