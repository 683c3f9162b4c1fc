// Only what precedes the loop is known to precede every thread that it starts.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int before, during;
void *work(void *_) {
  assert(before == 2); // holds
  assert(during == 0); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  before = 1;
  before = 2;
  for (;;) { pthread_create(&t, 0, work, 0); during = 1; }
}
