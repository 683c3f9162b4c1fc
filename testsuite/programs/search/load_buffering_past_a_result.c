// The result is undefined unless the load reads what the later store brings about.
#include <assert.h>
#include <pthread.h>

int x, y, seen;
int bit(int number) { return 1 << (number - 1); }
void *pass(void *unused) {
  int loaded = x;
  loaded = bit(loaded);
  y = 1;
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
  assert(seen != 1); // fails: rmo armv8
}
