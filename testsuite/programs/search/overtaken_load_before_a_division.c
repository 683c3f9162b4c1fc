// Reading the initial value divides by zero. The load can instead read what its own thread's later
// store causes, and that execution has no undefined behaviour.
#include <assert.h>
#include <pthread.h>
int x, y, q, a;
void *one(void *_) { int r = x; q = 10 / r; y = 1; a = r; return 0; }
void *two(void *_) { x = y; return 0; }
int main(void) {
  pthread_t t, u;
  pthread_create(&t, 0, one, 0);
  pthread_create(&u, 0, two, 0);
  pthread_join(t, 0);
  assert(a != 1); // fails: rmo armv8
}
