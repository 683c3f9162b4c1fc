/* Espalier's stand-in for <genmc.h>, so that a harness written for GenMC compiles unchanged. */
#pragma once

#include <pthread.h>

void __VERIFIER_assume(int condition);
int __VERIFIER_nondet_int(void);

/* A round that ends in __VERIFIER_spin_end(0) may be taken to only wait. The report then says so. */
void __VERIFIER_loop_begin(void);
void __VERIFIER_spin_start(void);
void __VERIFIER_spin_end(int leaves);

/* These are macros so that a counterexample shows the caller's line. */
typedef pthread_t __VERIFIER_thread_t;

#define __VERIFIER_spawn(function, argument)                                                       \
  __extension__({                                                                                  \
    pthread_t __started;                                                                           \
    pthread_create(&__started, 0, function, argument);                                             \
    __started;                                                                                     \
  })

#define __VERIFIER_join(thread)                                                                    \
  __extension__({                                                                                  \
    void *__result = 0;                                                                            \
    pthread_join(thread, &__result);                                                               \
    __result;                                                                                      \
  })

/* A promise of symmetry is not relied on. */
#define __VERIFIER_spawn_symmetric(function, argument, twin)                                       \
  ((void)(twin), __VERIFIER_spawn(function, argument))
#define __VERIFIER_join_symmetric(thread) ((void)__VERIFIER_join(thread))

/* Nor is a hint about an access, which is made as written. */
#define __VERIFIER_local_write(store) do { store; } while (0)
#define __VERIFIER_final_write(store) do { store; } while (0)
#define __VERIFIER_helped_CAS(swap) (swap)
#define __VERIFIER_helping_CAS(swap) (swap)
#define __VERIFIER_confirming_CAS(swap) (swap)
#define __VERIFIER_final_CAS(swap) (swap)
#define __VERIFIER_speculative_read(load) (load)
#define __VERIFIER_confirming_read(load) (load)

/* Code that may be left out. */
#define __VERIFIER_optional(code) do { if (__VERIFIER_nondet_int()) { code; } } while (0)
