// Readers see what writers keep equal.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
unsigned low, high;
void *reader(void *_) {
  for (;;) {
    pthread_rwlock_rdlock(&lock);
    assert(low == high); // holds
    pthread_rwlock_unlock(&lock);
  }
}
void *writer(void *_) {
  for (;;) {
    pthread_rwlock_wrlock(&lock);
    low++;
    high++;
    pthread_rwlock_unlock(&lock);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, reader, 0);
    pthread_create(&t, 0, writer, 0);
  }
}
