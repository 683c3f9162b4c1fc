// A thread joined by a joined thread has ended too, so its result is not the initial value.
// flags: --no-search --domain interval
#include <assert.h>
#include <pthread.h>

int x, y, a, b;
void *one(void *_) { x = 1; a = y; return 0; }
void *two(void *_) { y = 1; b = x; return 0; }
void *middle(void *_) {
  pthread_t t;
  pthread_create(&t, 0, two, 0);
  pthread_join(t, 0);
  return 0;
}
int main(void) {
  pthread_t t, u;
  pthread_create(&t, 0, one, 0);
  pthread_create(&u, 0, middle, 0);
  pthread_join(t, 0);
  pthread_join(u, 0);
  assert(a || b); // fails: tso pso rmo armv8
}
