// The loop can end at once, so no complete graph ends in its idle round. That round repeats a store
// which another thread undoes, and so is not idle.
#include <assert.h>
#include <pthread.h>

int x, done;
void *set(void *unused) {
  x = 1;
  do
    x = 1;
  while (!done);
  return 0;
}
void *clear(void *unused) {
  for (int round = 0; round < 3; round++) {
    if (!x)
      return 0;
    x = 0;
  }
  assert(!x); // fails: all
  return 0;
}
int main(void) {
  pthread_t threads[2];
  pthread_create(&threads[0], 0, set, 0);
  pthread_create(&threads[1], 0, clear, 0);
  done = 1;
  pthread_join(threads[0], 0);
  pthread_join(threads[1], 0);
}
