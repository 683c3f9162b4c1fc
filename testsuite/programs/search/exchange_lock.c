// Failed exchanges only wait, so three threads have finitely many executions.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int lock;
int count;
void *work(void *_) {
  while (atomic_exchange_explicit(&lock, 1, memory_order_relaxed)) {}
  atomic_thread_fence(memory_order_acquire);
  count++;
  atomic_store_explicit(&lock, 0, memory_order_release);
  return 0;
}
int main(void) {
  pthread_t t[3];
  for (int i = 0; i < 3; i++) pthread_create(&t[i], 0, work, 0);
  for (int i = 0; i < 3; i++) pthread_join(t[i], 0);
  assert(count == 3); // holds
  return 0;
}
