// Each of any number of threads has its own locals and thread-locals, until they escape.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

_Thread_local int own = 1;
int *published;

void set(int *p, int value) { *p = value; }

void *worker(void *unused) {
    int kept, lent;
    assert(own == 1); // holds
    own = 2;
    set(&kept, 3);
    set(&lent, 3);
    if (published) *published = 4;
    published = &lent;
    assert(own == 2 && kept == 3); // holds
    assert(lent == 3);             // fails: all
    for (;;) {}
}

int main(void) {
    pthread_t t;
    while (input()) pthread_create(&t, 0, worker, 0);
}
