// What a branch tells of memory lasts only until another thread stores.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

int g;

void *reset(void *unused) {
    g = 1;
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, reset, 0);
    if (g == 1) assert(g == 1); // holds
    if (g == 0) assert(g == 0); // fails: all
}
