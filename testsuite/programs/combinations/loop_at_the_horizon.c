// A load reads from an earlier iteration of a loop that lies just at the edge of the steps looked at.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
int noise, last[9];
#define ONE noise = 1;
#define TEN ONE ONE ONE ONE ONE ONE ONE ONE ONE ONE
#define CASE(index, distance) { \
  while (__VERIFIER_nondet_int()) last[index] = 1; \
  distance \
  int seen = last[index]; \
  assert(!seen); \
} break;
int main(void) {
  switch (__VERIFIER_nondet_int()) {
    case 34: CASE(0, TEN TEN TEN ONE ONE ONE ONE) // fails: all
    case 35: CASE(1, TEN TEN TEN ONE ONE ONE ONE ONE) // fails: all
    case 36: CASE(2, TEN TEN TEN ONE ONE ONE ONE ONE ONE) // fails: all
    case 37: CASE(3, TEN TEN TEN ONE ONE ONE ONE ONE ONE ONE) // fails: all
    case 38: CASE(4, TEN TEN TEN ONE ONE ONE ONE ONE ONE ONE ONE) // fails: all
    case 39: CASE(5, TEN TEN TEN ONE ONE ONE ONE ONE ONE ONE ONE ONE) // fails: all
    case 40: CASE(6, TEN TEN TEN TEN) // fails: all
    case 41: CASE(7, TEN TEN TEN TEN ONE) // fails: all
    case 42: CASE(8, TEN TEN TEN TEN ONE ONE) // fails: all
  }
}
