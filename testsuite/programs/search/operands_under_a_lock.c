// Either store of each statement may come first. Under the lock that adds no execution.
#include <assert.h>
#include <pthread.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
int slots[24], tail;
void *fill(void *item) {
  pthread_mutex_lock(&mutex);
  for (int round = 0; round < 12; round++)
    slots[tail++] = (long)item;
  pthread_mutex_unlock(&mutex);
  return 0;
}
int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, fill, (void *)1);
  fill((void *)2);
  pthread_join(thread, 0);
  assert(slots[0] + slots[23] == 3); // holds
}
