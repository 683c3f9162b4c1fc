// After a join, the last store may be the joiner's, or a grandchild's.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int contested, late;

void *grandchild(void *unused) {
    late = 2;
    return 0;
}

void *child(void *unused) {
    pthread_t t;
    contested = 1;
    late = 1;
    pthread_create(&t, 0, grandchild, 0);
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, child, 0);
    contested = 2;
    pthread_join(t, 0);
    assert(contested != 0 && late != 0); // holds
    if (input()) assert(contested == 1); // fails: all
    if (input()) assert(contested == 2); // fails: all
    assert(late == 1);                   // fails: all
}
