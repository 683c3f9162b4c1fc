// Threads are started without end, and the fifth fails.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int tickets;
void *take(void *_) {
  assert(atomic_fetch_add(&tickets, 1) < 4); // fails: all
  return 0;
}
int main(void) { for (;;) { pthread_t t; pthread_create(&t, 0, take, 0); } }
