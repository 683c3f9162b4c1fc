// Load buffering, with each store's address computed from the load by way of a global. Under rmo a
// dependency orders nothing, but dependencies and reads-from still form no cycle.
#include <assert.h>
#include <pthread.h>

int x, y, z, a, b, c, d, offset[3];
void *one(void *_) { a = x; offset[0] = a ^ a; *(&y + offset[0]) = 1; return 0; }
void *two(void *_) { b = y; offset[1] = b ^ b; *(&x + offset[1]) = 1; return 0; }

// With one link that is no dependency, the cycle is allowed.
int w;
void *three(void *_) { c = z; offset[2] = c ^ c; *(&w + offset[2]) = 1; return 0; }
void *four(void *_) { d = w; __sync_synchronize(); z = 1; return 0; }

int main(void) {
  pthread_t t[4];
  pthread_create(&t[0], 0, one, 0);
  pthread_create(&t[1], 0, two, 0);
  pthread_create(&t[2], 0, three, 0);
  pthread_create(&t[3], 0, four, 0);
  for (int i = 0; i < 4; i++) pthread_join(t[i], 0);
  assert(!(a == 1 && b == 1)); // holds
  assert(!(c == 1 && d == 1)); // fails: rmo
  return 0;
}
