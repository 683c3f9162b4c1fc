// Each thread of a counted loop is one of its own, and can be joined.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

#define COUNT 300
int slots[COUNT];

void *fill(void *slot) {
    assert(*(int *)slot == 0); // holds
    *(int *)slot = 1;
    return 0;
}

int main(void) {
    pthread_t threads[COUNT];
    for (int i = 0; i < COUNT; i++) pthread_create(&threads[i], 0, fill, &slots[i]);
    for (int i = 0; i < COUNT - 1; i++) pthread_join(threads[i], 0);
    assert(slots[0] == 1 && slots[COUNT - 2] == 1); // holds
    assert(slots[COUNT - 1] == 1);                  // fails: all
}
