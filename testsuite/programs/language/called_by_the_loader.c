// flags: --no-search
// The loader calls what is in `.init_array`.
#include <assert.h>

int ran;

static void run(void) { ran = 1; }
__attribute__((section(".init_array"), used)) static void (*hook)(void) = run;

int main(void) {
  assert(!ran); // fails: all
}
