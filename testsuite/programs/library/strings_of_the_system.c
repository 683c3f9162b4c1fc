// flags: --no-search
// Two variables of the environment need not be one string, nor two.
#include <assert.h>
#include <stdlib.h>

int main(void) {
  const char *first = getenv("A"), *second = getenv("B"), *again = getenv("A");
  if (first && second && first[0] == '1') {
    assert(second[0] == '1'); // fails: all
    assert(first != again); // fails: all
  }
}
