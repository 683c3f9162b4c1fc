// A harness in GenMC's terms. Its loop annotation is wrong, since a round leaves a trace.
#include <assert.h>
#include <genmc.h>
#include <stdatomic.h>
atomic_int ready, rounds, tidied;
void *wait_for_it(void *given) {
  for (__VERIFIER_loop_begin(); __VERIFIER_spin_start(), !ready; __VERIFIER_spin_end(0))
    rounds = 1;
  __VERIFIER_optional(tidied = 1);
  return given;
}
int main(void) {
  __VERIFIER_thread_t first = __VERIFIER_spawn(wait_for_it, &ready);
  __VERIFIER_thread_t second = __VERIFIER_spawn_symmetric(wait_for_it, &ready, first);
  __VERIFIER_final_write(ready = 1);
  assert(__VERIFIER_join(first) == &ready); // holds
  __VERIFIER_join_symmetric(second);
  int question = __VERIFIER_nondet_int();
  __VERIFIER_assume(question > 0);
  assert(question != 0);            // holds
  assert(question != 1 || !rounds); // fails: all
  assert(question != 2 || tidied);  // fails: all
}
