// A pointer that is copied byte by byte still reaches its object.
// flags: --no-search
#include <assert.h>

int main(void) {
    int x = 1, *from = &x, *to;
    for (unsigned i = 0; i < sizeof to; i++) ((char *)&to)[i] = ((char *)&from)[i];
    *to = 2;
    assert(x == 1); // fails: all
}
