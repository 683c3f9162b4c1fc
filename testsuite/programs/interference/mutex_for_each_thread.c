// Locks that one site makes for several threads are different locks.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int g;

void *worker(void *unused) {
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    assert(g == 0); // fails: all
    g = 1;
    g = 0;
    pthread_mutex_unlock(&lock);
    return 0;
}

int main(void) {
    pthread_t t;
    while (input()) pthread_create(&t, 0, worker, 0);
}
