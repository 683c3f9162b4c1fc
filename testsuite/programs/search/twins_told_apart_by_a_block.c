// Only the second twin starts after the whole block.
#include <assert.h>
#include <pthread.h>

int tickets;
int draw(void) { return __atomic_fetch_add(&tickets, 1, __ATOMIC_RELAXED); }
void __VERIFIER_atomic_begin(void), __VERIFIER_atomic_end(void);
int x;
void *run(void *unused) {
  int ticket = draw(), seen = x;
  assert(ticket != 1 || seen); // fails: rmo armv8
  return 0;
}
int main(void) {
  pthread_t first, second;
  pthread_create(&first, 0, run, 0);
  __VERIFIER_atomic_begin();
  pthread_create(&second, 0, run, 0);
  x = 1;
  __VERIFIER_atomic_end();
}
