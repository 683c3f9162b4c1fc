// A thread that joins a younger sibling sees the stores of those that ended before it began.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

pthread_t younger;
int g;

void *writer(void *unused) {
    g = 1;
    return 0;
}

void *idle(void *unused) { return 0; }

void *waiter(void *unused) {
    pthread_t t = younger;
    if (!t) return 0;
    pthread_join(t, 0);
    assert(g == 0); // fails: all
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, waiter, 0);
    pthread_create(&t, 0, writer, 0);
    pthread_join(t, 0);
    pthread_create(&younger, 0, idle, 0);
}
