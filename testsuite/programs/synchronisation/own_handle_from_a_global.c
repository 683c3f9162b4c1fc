// A thread may find its own handle where its creator stored it.
#include <assert.h>
#include <pthread.h>

pthread_t handle;
pthread_mutex_t lock;

void *worker(void *unused) {
  pthread_mutex_lock(&lock);
  pthread_join(handle, 0);
  assert(0); // fails: all
  return 0;
}

int main(void) {
  pthread_mutex_lock(&lock);
  pthread_create(&handle, 0, worker, 0);
  pthread_mutex_unlock(&lock);
}
