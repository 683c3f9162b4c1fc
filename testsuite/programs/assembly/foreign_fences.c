// A fence means the same on every target, and orders only the pairs that it names.
#include <assert.h>
#include <pthread.h>

int data, flag, x, y, seen_x;

void *other(void *unused) {
  data = 1;
  __asm__ volatile("membar #StoreStore" ::: "memory");
  flag = 1;
  y = 1;
  __asm__ volatile("lwsync" ::: "memory");
  seen_x = x;
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, other, 0);
  x = 1;
  __asm__ volatile("fence rw,rw" ::: "memory");
  int seen_y = y, seen_flag = flag;
  __asm__ volatile("dmb ishld" ::: "memory");
  assert(!seen_flag || data); // holds
  pthread_join(thread, 0);
  assert(seen_x || seen_y); // fails: tso pso rmo armv8
}
