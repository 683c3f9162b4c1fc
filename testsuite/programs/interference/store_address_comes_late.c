// Under rmo a load can pass a store whose address is not yet known, and decide that address.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

int cells[2], index_, copy;

void *echo(void *unused) {
    index_ = copy;
    return 0;
}

int main(void) {
    pthread_t t;
    cells[0] = 1;
    pthread_create(&t, 0, echo, 0);
    cells[index_] = 0;
    int r = cells[0];
    copy = r;
    assert(r == 0); // fails: rmo (may be unknown)
}
