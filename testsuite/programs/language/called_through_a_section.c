// flags: --no-search
// The linker gathers the program's own objects between two symbols.
#include <assert.h>

int ran;

static void run(void) { ran = 1; }
__attribute__((section("hooks"), used)) static void (*hook)(void) = run;
extern void (*__start_hooks[])(void);

int main(void) {
  __start_hooks[0]();
  assert(!ran); // fails: all
}
