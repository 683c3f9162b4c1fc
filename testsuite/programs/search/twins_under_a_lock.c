// Twelve threads take a lock in half a billion orders, of which one stands for all.
#include <assert.h>
#include <pthread.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_t threads[12];
unsigned product = 1;
void *triple(void *unused) {
  pthread_mutex_lock(&mutex);
  product *= 3;
  pthread_mutex_unlock(&mutex);
  return 0;
}
int main(void) {
  for (int index = 0; index < 12; index++)
    pthread_create(&threads[index], 0, triple, 0);
  for (int index = 0; index < 12; index++)
    pthread_join(threads[index], 0);
  assert(product == 531441); // holds
}
