// A copy of a struct is several accesses.
#include <assert.h>
#include <pthread.h>
struct pair { long a, b; } shared, ones = {1, 1};
void *set(void *_) { shared = ones; return 0; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, set, 0);
  struct pair mine = shared;
  assert(mine.a == mine.b); // fails: all
  return 0;
}
