// The bug is shallow, but its thread is the last of seventy.
#include <assert.h>
#include <pthread.h>
int x, y;
void *busy(void *_) { x++; x++; return 0; }
void *bad(void *_) {
  y = 1;
  assert(y == 1); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  for (int i = 0; i < 69; i++) pthread_create(&t, 0, busy, 0);
  pthread_create(&t, 0, bad, 0);
  y = 2;
  return 0;
}
