// armv8 follows a dependency through a variable, but not past a merge that drops it.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

extern int __VERIFIER_nondet_int(void);
int data[1], more[1], scratch;
atomic_int flag;
void *one(void *_) { data[0] = more[0] = 1; atomic_store_explicit(&flag, 1, memory_order_release); return 0; }
void *two(void *_) {
  int seen = atomic_load_explicit(&flag, memory_order_relaxed);
  scratch = seen ^ seen;
  int through_memory = data[scratch];
  int index = __VERIFIER_nondet_int() ? seen ^ seen : 0;
  int on_one_path = more[index];
  if (seen) {
    assert(through_memory == 1); // fails: rmo
    assert(on_one_path == 1); // fails: rmo armv8
  }
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
