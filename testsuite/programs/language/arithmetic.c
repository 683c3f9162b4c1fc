// Conversions, compound assignments, floats, wide integers and the arithmetic built-ins.
#include <assert.h>
#include <limits.h>
#include <math.h>

enum colour { RED = -1, GREEN = 5, BLUE };

int main(void) {
  unsigned char byte = 250;
  signed char small = 100;
  _Bool truth = 2;
  int n = 7;
  byte += 10, small *= 2, truth++, n /= -2, n <<= 0u;
  assert(byte == 4 && small == -56 && truth == 1 && n == -3 && n % 2 == -1); // holds
  assert(-1 > 1u && (long)-1 < 1u && ~byte == -5 && n >> 1 == -2 && BLUE + RED == 5); // holds
  n *= 1.5;
  assert(n == -4); // holds

  float third = 1.0f / 3;
  double zero = 0, nan = zero / zero;
  assert(third != 1.0 / 3 && (int)(third * 3) == 1 && !-zero && nan && nan != nan); // holds
  assert(isnan(nan) && isinf(1 / zero) && signbit(-zero) && fpclassify(third) == FP_NORMAL); // holds

  unsigned __int128 wide = (unsigned __int128)ULLONG_MAX * ULLONG_MAX;
  assert(wide >> 64 == ULLONG_MAX - 1); // holds
  int sum;
  unsigned long product;
  assert(__builtin_add_overflow(INT_MAX, -n, &sum) && sum == INT_MIN + 3); // holds
  assert(!__builtin_mul_overflow(n, n, &product) && __builtin_mul_overflow(-1ul, -1ul, &product)); // holds
  assert(__builtin_popcount(n) == 30 && __builtin_ctz(n) == 2 && __builtin_clzl(byte) == 61); // holds
  assert(__builtin_bswap32(byte) == 0x04000000 && __builtin_expect(n, 0) == -4); // holds

  int cells[4], *end = cells + 4, *p = end;
  p -= 3;
  assert(end - p == 3 && p++ < end && &2[cells] == p); // holds
  assert(byte > 4); // fails: all
}
