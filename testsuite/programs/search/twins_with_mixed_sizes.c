// Symmetry ends at an access of several locations.
#include <assert.h>
#include <pthread.h>

int x;
void *run(void *unused) {
  x = 2;
  *(char *)&x = 1;
  x = 2;
  return 0;
}
int main(void) {
  pthread_t threads[2];
  pthread_create(&threads[0], 0, run, 0);
  pthread_create(&threads[1], 0, run, 0);
  int seen = x;
  pthread_join(threads[0], 0);
  pthread_join(threads[1], 0);
  assert(seen < 3); // holds
}
