// flags: --no-search
// An `ifunc` is one of the program's own functions.
#include <assert.h>

int ran;

static void run(void) { ran = 1; }
static void *resolve(void) { return run; }
void chosen(void) __attribute__((ifunc("resolve")));

int main(void) {
  chosen();
  assert(!ran); // fails: all
}
