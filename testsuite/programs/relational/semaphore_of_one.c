// A semaphore that starts at one is a lock.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <semaphore.h>

sem_t gate;
int inside;
void *work(void *_) {
  for (;;) {
    sem_wait(&gate);
    inside++;
    assert(inside == 1); // holds
    inside--;
    sem_post(&gate);
  }
}
int main(void) {
  pthread_t t;
  sem_init(&gate, 0, 1);
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
