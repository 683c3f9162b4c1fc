// The two stores of `slots[tail++] = 1` may come in either order.
#include <assert.h>
#include <pthread.h>

int slots[2], tail;

void *producer(void *unused) { slots[tail++] = 1; return 0; }

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, producer, 0);
  if (slots[0]) assert(tail == 1); // fails: all
  else if (tail) assert(slots[0]); // fails: all
}
