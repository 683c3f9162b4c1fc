// Accesses of different sizes to the same bytes.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

union word { unsigned whole; unsigned char bytes[4]; unsigned short halves[2]; };

int main(void) {
    union word w;
    w.whole = 0x01020304;
    assert(w.bytes[0] == 4 && w.halves[1] == 0x0102); // holds
    w.bytes[1] = 0xff;
    assert(w.whole == 0x0102ff04); // holds
    w.bytes[input() & 3] = 0;
    assert(w.whole != 0x0002ff04); // fails: all
}
