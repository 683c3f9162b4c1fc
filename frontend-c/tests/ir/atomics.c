// `expected` needs no memory, and each built-in keeps its order.
#include <stdatomic.h>

atomic_int lock;

int main(void) {
  int expected = 0;
  while (!atomic_compare_exchange_weak_explicit(&lock, &expected, 1, memory_order_acquire, memory_order_relaxed))
    expected = 0;
  atomic_thread_fence(memory_order_release);
  lock++;
  __sync_lock_release((int *)&lock);
  __asm__ volatile("dmb ishld");
}
