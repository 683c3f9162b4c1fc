// A value that is overwritten inside a critical section is hidden from the next holder.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
int g, count;

void *worker(void *unused) {
    pthread_mutex_lock(&outer);
    pthread_mutex_lock(&inner);
    g = 5;
    pthread_mutex_unlock(&inner);
    assert(g == 5); // holds
    g = 0;
    if (++count > 99) count = 0;
    pthread_mutex_unlock(&outer);
    return 0;
}

int main(void) {
    pthread_t t;
    while (input()) pthread_create(&t, 0, worker, 0);
    if (pthread_mutex_trylock(&outer) == 0) {
        assert(g == 0 && count <= 99); // holds
        pthread_mutex_unlock(&outer);
    }
    pthread_mutex_lock(&inner);
    assert(g == 0); // fails: all
}
