// Reading the initial value puts the index out of bounds. armv8 keeps the store after that access.
#include <assert.h>
#include <pthread.h>
int x, y, q, a;
void *one(void *_) { int r = x; int arr[2]={0,0}; q = arr[2 - r]; y = 1; a = r; return 0; }
void *two(void *_) { x = y; return 0; }
int main(void) {
  pthread_t t, u;
  pthread_create(&t, 0, one, 0);
  pthread_create(&u, 0, two, 0);
  pthread_join(t, 0);
  assert(a != 1); // fails: rmo
}
