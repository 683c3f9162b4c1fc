// flags: --no-search
// Assembly can call a function that C never mentions.
#include <assert.h>

int ran, other;

void run(void) { ran = 1; }

int main(void) {
  __asm__ volatile("call run");
  assert(!ran); // fails: all
  assert(!other); // holds
}
