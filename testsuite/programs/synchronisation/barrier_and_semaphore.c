#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>

pthread_barrier_t barrier;
sem_t ready;
int before, between, after;

void *worker(void *unused) {
  before = 1;
  long is_serial = pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
  between = 1;
  sem_post(&ready);
  after = 1;
  pthread_exit((void *)is_serial);
}

int main(void) {
  pthread_barrier_init(&barrier, 0, 2);
  sem_init(&ready, 0, 0);
  assert(sem_trywait(&ready) == -1 && errno == EAGAIN); // holds
  pthread_t thread;
  pthread_create(&thread, 0, worker, 0);
  long is_serial = pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
  assert(before); // holds
  sem_wait(&ready);
  assert(between); // holds
  assert(after); // fails: all
  void *result;
  pthread_join(thread, &result);
  assert(is_serial + (long)result == 1); // holds
}
