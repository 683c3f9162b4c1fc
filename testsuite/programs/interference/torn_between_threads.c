// A load may combine a wide store of another thread with a narrow one of its own.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

union word { unsigned whole; unsigned char bytes[4]; } w;

void *wide(void *unused) {
    w.whole = 0x11111111;
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, wide, 0);
    w.bytes[1] = 0x22;
    unsigned seen = w.whole;
    assert(seen == 0x11111111 || seen < 0x01000000 || seen > 0x11ffffff); // fails: all
}
