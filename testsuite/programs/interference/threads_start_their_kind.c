// A thread that starts another of its kind interferes with itself.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int g, constant;

void *worker(void *unused) {
    pthread_t t;
    assert(constant == 7); // holds
    g = 1;
    if (input()) pthread_create(&t, 0, worker, 0);
    g = 2;
    assert(g == 2); // fails: all
    return 0;
}

int main(void) {
    pthread_t t;
    constant = 7;
    pthread_create(&t, 0, worker, 0);
}
