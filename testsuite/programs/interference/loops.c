// Counted loops are unrolled, and others widened to thresholds and narrowed.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int main(void) {
    int grid[4][5], sum = 0, i, phase = 0;
    for (int row = 0; row < 4; row++)
        for (int column = 0; column < 5; column++) sum += grid[row][column] = row * column;
    assert(sum == 60 && grid[3][4] == 12); // holds
    for (i = 0; i < 1000000; i += 2) {}
    assert(i == 1000000); // holds
    while (input())
        if (phase < 60) phase++;
    assert(phase <= 60); // holds
    assert(phase < 60);  // fails: all
}
