// An exit handler that a destructor registers runs too.
#include <assert.h>
#include <stdlib.h>

int x;

void handler(void) { assert(x == 0); } // fails: all

__attribute__((destructor)) void last(void) {
  x = 1;
  atexit(handler);
}

int main(void) {}
