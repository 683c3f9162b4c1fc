// Peterson's lock for two threads, as the textbooks give it: without a fence.
#include <assert.h>
#include <pthread.h>

volatile int wants[2], turn;
volatile int owner;

static void critical_section(int me) {
    wants[me] = 1;
    turn = !me;
    while (wants[!me] && turn != me) {}
    owner = me;
    assert(owner == me); // fails: tso pso rmo armv8
    wants[me] = 0;
}

static void *other(void *unused) {
    critical_section(1);
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, other, 0);
    critical_section(0);
    return pthread_join(thread, 0);
}
