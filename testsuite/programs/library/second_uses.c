// A control that is reset runs its routine again, and `realloc` to nothing may give null.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

pthread_once_t once = PTHREAD_ONCE_INIT;
int runs;
static void count(void) { runs++; }

int main(void) {
  pthread_once(&once, count);
  once = PTHREAD_ONCE_INIT;
  pthread_once(&once, count);
  __CPROVER_assert(1, (count(), "every argument is evaluated")); // holds
  assert(runs == 3); // holds
  assert(realloc(malloc(1), 0)); // fails: all
}
