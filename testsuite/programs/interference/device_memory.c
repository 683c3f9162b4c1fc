// Memory at a constant address may hold anything, whatever was stored there.
// flags: --no-search
#include <assert.h>

#define STATUS (*(volatile unsigned *)0x40021000)
int kept = 1;

int main(void) {
    STATUS = 0;
    assert(kept == 1);   // holds
    assert(STATUS == 0); // fails: all
}
