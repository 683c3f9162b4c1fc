// Threads that have not started or have been joined do not interfere.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

int g, h;

void *first(void *unused) {
    assert(g == 1); // holds
    g = 2;
    g = 3;
    return &h;
}

void *second(void *unused) {
    assert(g == 4); // holds
    g = 5;
    return 0;
}

int main(void) {
    pthread_t t;
    void *result;
    g = 1;
    pthread_create(&t, 0, first, 0);
    pthread_join(t, &result);
    assert(g == 3 && result == &h); // holds
    g = 4;
    pthread_create(&t, 0, second, 0);
    assert(g >= 4); // holds
    assert(g == 4); // fails: all
}
