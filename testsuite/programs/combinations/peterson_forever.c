// Earlier iterations are put back and ordered, so the lock is proved for ever.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int want[2], turn;
int inside;
static void work(int me) {
  for (;;) {
    want[me] = 1;
    turn = 1 - me;
    while (want[1 - me] && turn == 1 - me) {}
    inside = me;
    assert(inside == me); // holds
    want[me] = 0;
  }
}
void *one(void *_) { work(0); return 0; }
void *two(void *_) { work(1); return 0; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
