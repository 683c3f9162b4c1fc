// The conditions that --check adds.
// flags: --no-search --check overflow,division,bounds,null
#include <stdlib.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int table[10];

int main(void) {
    int i = input(), *p = input() ? table : 0, *block = malloc(2 * sizeof *block);
    if (i < 0 || i > 10) return 0;
    int next = i + 1;                // holds
    int ratio = 100 / next;          // holds
    if (i < 10) table[i] = ratio;    // holds
    if (p) *p = 1;                   // holds
    block[1] = 0;                    // holds
    free(block);
    switch (input()) {
    case 0: return 100 / i;          // fails: all
    case 1: return i + 2147483640;   // fails: all
    }
}
