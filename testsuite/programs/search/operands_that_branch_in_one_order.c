// Both orders of the calls leave one state, but only the written one branches on the load.
#include <assert.h>
#include <pthread.h>

int x, y, seen;
int test(int *done, int value) {
  if (!*done && value)
    *done = 1;
  return 0;
}
int finish(int *done) { return *done = 1; }
void *pass(void *unused) {
  int loaded = x;
  int done = 0;
  (void)(test(&done, loaded) + finish(&done));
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
