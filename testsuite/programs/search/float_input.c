// A float that comes from outside may be a NaN.
#include <assert.h>
extern float __VERIFIER_nondet_float(void);
int main(void) {
  float x = __VERIFIER_nondet_float();
  if (x > 2.5f) assert(x >= 1.0f); // holds
  assert(x < 0.0f || x >= 0.0f);   // fails: all
  return 0;
}
