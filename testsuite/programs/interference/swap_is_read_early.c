// Under armv8 a thread can read its own swap before the swap's load has its value.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

int x, y;

void *answer(void *unused) {
    if (y == 1) x = 5;
    return 0;
}

int main(void) {
    pthread_t t;
    int five = 5;
    pthread_create(&t, 0, answer, 0);
    __atomic_compare_exchange_n(&x, &five, 1, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    int r = x;
    y = r;
    assert(r != 1); // fails: armv8 (may be unknown)
}
