// Two branches on one condition go the same way.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int g;

void *disturb(void *unused) {
    pthread_mutex_lock(&lock);
    g = 1;
    g = 0;
    pthread_mutex_unlock(&lock);
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, disturb, 0);
    int careful = input();
    if (careful) pthread_mutex_lock(&lock);
    int seen = g;
    if (careful) pthread_mutex_unlock(&lock);
    if (careful) assert(seen == 0); // holds
    assert(seen == 0);              // fails: all
}
