// C may read the data before the flag, even under sc.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int data, flag;
void *one(void *_) { data = 1; flag = 1; return 0; }
void *two(void *_) {
  int seen = flag;
  assert(seen <= data); // holds
  assert(flag <= data); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
