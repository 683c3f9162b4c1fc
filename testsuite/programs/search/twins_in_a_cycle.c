// One twin reads a store that follows from the other, and is yet earlier in coherence order.
#include <assert.h>
#include <pthread.h>

int x, y, z;
void *run(void *unused) {
  int seen = x;
  if (seen == 2)
    y = 1;
  if (seen == 1)
    z = 1;
  return 0;
}
void *answer(void *unused) {
  if (y)
    x = 1;
  return 0;
}
int main(void) {
  pthread_t threads[3];
  pthread_create(&threads[0], 0, run, 0);
  pthread_create(&threads[1], 0, run, 0);
  pthread_create(&threads[2], 0, answer, 0);
  x = 2;
  pthread_join(threads[0], 0);
  pthread_join(threads[1], 0);
  pthread_join(threads[2], 0);
  assert(!z || x != 2); // fails: rmo
}
