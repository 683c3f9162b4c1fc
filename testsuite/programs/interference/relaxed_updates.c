// Relaxed read-modify-writes keep their bounds when they are read back.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int bits;

void *set(void *bit) {
    atomic_fetch_or_explicit(&bits, (int)(long)bit, memory_order_relaxed);
    int old = atomic_fetch_or_explicit(&bits, 4, memory_order_relaxed);
    assert(old >= 0 && old <= 7); // holds
    assert(old <= 3);             // fails: all
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, set, (void *)1);
    pthread_create(&t, 0, set, (void *)2);
}
