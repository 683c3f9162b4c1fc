// Each thread raises its flag and tests the other, with nothing between.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

volatile int wants[2];
int inside;
void enter(int self) {
  for (;;) {
    wants[self] = 1;
    if (!wants[1 - self]) {
      inside++;
      assert(inside == 1); // fails: tso pso rmo armv8
      inside--;
    }
    wants[self] = 0;
  }
}
void *first(void *_) { enter(0); return 0; }
void *second(void *_) { enter(1); return 0; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, first, 0);
  second(0);
}
