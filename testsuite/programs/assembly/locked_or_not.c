// Without its prefix an increment is a load and a store.
#include <assert.h>
#include <pthread.h>

int locked, bare;

void *add(void *unused) {
  __asm__ volatile("lock incl %0" : "+m"(locked));
  __asm__ volatile("incl %0" : "+m"(bare));
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, add, 0);
  add(0);
  pthread_join(thread, 0);
  assert(locked == 2); // holds
  assert(bare == 2); // fails: all
}
