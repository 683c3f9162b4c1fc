// A call tree with 2^40 leaves.
// flags: --no-search
#include <assert.h>

int flag, constant = 3;

void f0(void) { flag = !flag; }
#define LEVEL(name, callee) void name(void) { callee(); callee(); }
#define FIVE(name, callee) \
    LEVEL(name##a, callee) LEVEL(name##b, name##a) LEVEL(name##c, name##b) \
    LEVEL(name##d, name##c) LEVEL(name, name##d)
FIVE(f1, f0) FIVE(f2, f1) FIVE(f3, f2) FIVE(f4, f3)
FIVE(f5, f4) FIVE(f6, f5) FIVE(f7, f6) FIVE(f8, f7)

int main(void) {
    constant = 4;
    f8();
    assert(constant == 4 && flag >= 0 && flag <= 1); // holds
    assert(flag == 1);                               // fails: all
}
