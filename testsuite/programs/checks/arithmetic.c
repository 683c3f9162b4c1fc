// flags: --check overflow,division
int __VERIFIER_nondet_int(void);

int main(void) {
  int n = __VERIFIER_nondet_int(), result = 0;
  unsigned wraps = (unsigned)n * 7u;
  switch (__VERIFIER_nondet_int()) {
  case 0: if (n < 100) result = n + 1; break; // holds
  case 1: result = n + 1; break; // fails: all
  case 2: result = -n; break; // fails: all
  case 3: if (n > 0) result = 100 / n; break; // holds
  case 4: result = wraps % n; break; // fails: all
  case 5: result = n / -1; break; // fails: all
  case 6: result = wraps >> (n & 31); break; // holds
  case 7: result = wraps >> n; break; // fails: all
  }
  return result;
}
