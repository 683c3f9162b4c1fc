// Nothing happens inside an atomic block but what the block does.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

extern void __VERIFIER_atomic_begin(void), __VERIFIER_atomic_end(void);
int hidden, racy;

void *worker(void *unused) {
    __VERIFIER_atomic_begin();
    hidden = 1;
    hidden = 0;
    __VERIFIER_atomic_end();
    racy = 1;
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, worker, 0);
    __VERIFIER_atomic_begin();
    racy = 2;
    assert(hidden == 0 && racy == 2); // holds
    __VERIFIER_atomic_end();
    assert(racy == 2); // fails: all
}
