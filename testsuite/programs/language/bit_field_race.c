// Adjacent bit-fields are one address, so one update can undo another; separated ones are not.
#include <assert.h>
#include <pthread.h>

struct { unsigned a : 1, b : 1, : 0, c : 1; } flags;

void *other(void *unused) { flags.b = 1; flags.c = 1; return 0; }

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, other, 0);
  flags.a = 1;
  pthread_join(thread, 0);
  assert(flags.c); // holds
  assert(flags.a && flags.b); // fails: all
}
