// Peterson's lock with sequentially consistent atomics, taken for ever by two threads.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_int wants[2], turn;
static int inside;

static void work(int self) {
  for (;;) {
    wants[self] = 1;
    turn = 1 - self;
    while (wants[1 - self] && turn != self) {}
    inside++;
    assert(inside == 1); // holds
    inside--;
    wants[self] = 0;
  }
}

static void *second(void *unused) {
  work(1);
  return NULL;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, second, NULL);
  work(0);
}
