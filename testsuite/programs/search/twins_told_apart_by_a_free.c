// Only the second twin starts after the store.
// flags: --check bounds
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

int tickets;
int draw(void) { return __atomic_fetch_add(&tickets, 1, __ATOMIC_RELAXED); }
int *shared;
void *run(void *unused) {
  if (draw() == 1)
    free(shared);
  return 0;
}
int main(void) {
  pthread_t first, second;
  int *own = shared = malloc(sizeof *own);
  pthread_create(&first, 0, run, 0);
  *own = 1; // fails: rmo
  pthread_create(&second, 0, run, 0);
}
