// A lock that is initialised again is no longer held, and guards nothing.
#include <assert.h>
#include <pthread.h>

pthread_spinlock_t lock;
int count;
void *add(void *unused) {
  pthread_spin_lock(&lock);
  count++;
  return 0;
}
int main(void) {
  pthread_t thread;
  pthread_spin_init(&lock, 0);
  pthread_spin_lock(&lock);
  pthread_spin_init(&lock, 0);
  pthread_create(&thread, 0, add, 0);
  count++;
  pthread_join(thread, 0);
  assert(count == 2); // fails: all
}
