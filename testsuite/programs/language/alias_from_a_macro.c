// An alias whose target cannot be read is not taken for a function outside the program.
#include <assert.h>

int x;
void set(void) { x = 1; }

#define PRAGMA(text) _Pragma(#text)
PRAGMA(weak other_name = set)
void other_name(void);

int main(void) {
  other_name();
  assert(x == 0); // fails: all (may be unknown)
}
