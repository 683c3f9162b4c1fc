// Only the other order of the calls reads the object before its end and the flag after that.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

int freed, *shared;
int get(int *from) { return *from; }
void *release(void *unused) {
  free(shared);
  freed = 1;
  return 0;
}
int main(void) {
  pthread_t threads[1];
  int *own = shared = malloc(sizeof *own);
  *own = 0;
  pthread_create(&threads[0], 0, release, 0);
  int sum = get(&freed) + get(own);
  assert(sum != 1); // fails: all
  pthread_join(threads[0], 0);
}
