// A transfer holds both mutexes, so each account is stable under its own.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER;
int first = 50, second;
void *work(void *_) {
  for (;;) {
    pthread_mutex_lock(&a);
    pthread_mutex_lock(&b);
    if (first > 0) { first--; second++; }
    pthread_mutex_unlock(&a);
    assert(first + second == 50); // holds
    pthread_mutex_unlock(&b);
    assert(first + second == 50); // fails: all
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
