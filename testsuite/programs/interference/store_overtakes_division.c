// A later store can feed the load that an earlier division waits for.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

int x, y, quotient;

void *echo(void *unused) {
    x = y;
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, echo, 0);
    int r = x;
    quotient = 100 / r;
    y = 1;
    assert(r != 1); // fails: rmo armv8 (may be unknown)
}
