// The states are finite, and every model keeps the racing accesses in order.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int wants[2], turn, inside;
void *work(void *arg) {
  int me = arg != 0;
  for (;;) {
    wants[me] = 1;
    turn = !me;
    while (wants[!me] && turn != me) {}
    inside = me;
    assert(inside == me); // holds
    wants[me] = 0;
  }
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, work, &t);
  work(0);
}
