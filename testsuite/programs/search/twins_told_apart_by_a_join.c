// Either twin may be the one that ends.
#include <assert.h>
#include <pthread.h>

int tickets;
int draw(void) { return __atomic_fetch_add(&tickets, 1, __ATOMIC_RELAXED); }
int never;
void *run(void *unused) {
  if (draw() == 1)
    while (!never) {}
  return 0;
}
int main(void) {
  pthread_t first, second;
  pthread_create(&first, 0, run, 0);
  pthread_create(&second, 0, run, 0);
  pthread_join(second, 0);
  assert(0); // fails: all
}
