// Two loads in one sum may swap under every model; those around a comma or `&&` may not.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int data, flag;

void *writer(void *unused) { data = 1; flag = 1; return 0; }

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, writer, 0);
  int seen;
  assert(!(flag && !data)); // holds
  assert((seen = flag, seen - data) + data * 0 <= 0); // holds
  assert(flag - data <= 0); // fails: all
}
