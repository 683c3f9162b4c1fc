// If the load reads 0, the indexed store hides the value that lets it read 1.
#include <assert.h>
#include <pthread.h>

int x, y, seen;
int slots[2] = {1, 1};
void *pass(void *unused) {
  int loaded = x;
  slots[loaded] = 0;
  y = slots[0];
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
  assert(seen != 1); // fails: rmo (may be unknown)
}
