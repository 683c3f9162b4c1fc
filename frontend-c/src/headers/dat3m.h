/* Espalier's stand-in for <dat3m.h>, so that a harness written for Dartagnan compiles unchanged. */
#pragma once

void __VERIFIER_assume(int condition);
void __VERIFIER_assert(int condition);
int __VERIFIER_nondet_int(void);
unsigned __VERIFIER_nondet_uint(void);
_Bool __VERIFIER_nondet_bool(void);

/* A bound is not relied on. A round that ends in __VERIFIER_spin_end(0) may be taken to only wait,
   and the report then says so. */
void __VERIFIER_loop_bound(int rounds);
void __VERIFIER_loop_begin(void);
void __VERIFIER_spin_start(void);
void __VERIFIER_spin_end(int leaves);
#define await_while(condition) while (condition)

/* Accesses that are meant to race. */
#define __VERIFIER_racy_read(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#define __VERIFIER_racy_write(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)
