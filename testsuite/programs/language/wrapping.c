// flags: -- -fwrapv
#include <assert.h>
#include <limits.h>

int main(void) {
  int n = INT_MAX;
  n++;
  assert(n == INT_MIN && -n == n); // holds
  assert(n > 0); // fails: all
}
