// A condition wait gives up the mutex while the two differ.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t c = PTHREAD_COND_INITIALIZER;
unsigned low, high, left, right;
void *work(void *_) {
  pthread_mutex_lock(&m);
  assert(low == high);   // fails: all
  assert(left == right); // holds
  low++;
  pthread_cond_wait(&c, &m);
  high++;
  left++;
  right++;
  pthread_mutex_unlock(&m);
  return 0;
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
