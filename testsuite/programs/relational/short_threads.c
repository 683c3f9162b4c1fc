// flags: --no-search
// Threads with no loop and no lock can need an invariant too.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int count;
void *add(void *unused) {
  count++, count++, count++, count++, count++, count++, count++, count++;
  return unused;
}
int main(void) {
  pthread_t first, second;
  pthread_create(&first, 0, add, 0);
  pthread_create(&second, 0, add, 0);
  pthread_join(first, 0);
  pthread_join(second, 0);
  assert(count == 16); // holds
}
