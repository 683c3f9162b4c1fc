// Any number of threads see what the one initialiser did.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

pthread_once_t once = PTHREAD_ONCE_INIT;
int runs;
void init(void) { runs++; }
void *work(void *_) {
  assert(runs == 1); // fails: all
  return 0;
}
void *careful(void *_) {
  pthread_once(&once, init);
  assert(runs == 1); // holds
  return 0;
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
    pthread_create(&t, 0, careful, 0);
  }
}
