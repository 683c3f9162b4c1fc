// A pointer that nobody changes allows a store to replace the old value.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

struct counter { pthread_mutex_t lock; int value; } *shared;

void *worker(void *unused) {
    pthread_mutex_lock(&shared->lock);
    shared->value = 1;
    assert(shared->value == 1); // holds
    shared->value = 0;
    pthread_mutex_unlock(&shared->lock);
    return 0;
}

int main(void) {
    pthread_t t;
    shared = calloc(1, sizeof *shared);
    pthread_mutex_init(&shared->lock, 0);
    while (input()) pthread_create(&t, 0, worker, 0);
    pthread_mutex_lock(&shared->lock);
    assert(shared->value == 0); // holds
    pthread_mutex_unlock(&shared->lock);
    assert(shared->value == 0); // fails: all
}
