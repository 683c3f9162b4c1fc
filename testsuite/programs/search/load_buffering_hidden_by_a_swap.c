// If the load reads 0, the swap succeeds and hides the value that lets it read 1.
#include <assert.h>
#include <pthread.h>

int x, y, seen;
int word;
void *pass(void *unused) {
  int loaded = x;
  int expected = loaded;
  __atomic_compare_exchange_n(&word, &expected, -1, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
  y = word + 1;
  seen = loaded;
  return 0;
}
void *echo(void *unused) {
  x = y;
  return 0;
}
int main(void) {
  pthread_t threads[2];
  pthread_create(&threads[0], 0, pass, 0);
  pthread_create(&threads[1], 0, echo, 0);
  pthread_join(threads[0], 0);
  pthread_join(threads[1], 0);
  assert(seen != 1); // fails: rmo armv8 (may be unknown)
}
