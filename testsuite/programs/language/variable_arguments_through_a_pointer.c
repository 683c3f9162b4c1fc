// A function gets its arguments whatever the type of the pointer says about `...`.
#include <assert.h>
#include <stdarg.h>

void variadic(int value, ...) {
  va_list list;
  va_start(list, value);
  *va_arg(list, int *) = value;
  va_end(list);
}

void fixed(int value, int *target) { *target = value; }

int main(void) {
  int x = 0;
  void (*without)(int, int *) = (void (*)(int, int *))variadic;
  void (*with)(int, ...) = (void (*)(int, ...))fixed;
  without(1, &x);
  assert(x == 1); // holds
  with(2, &x);
  assert(x == 2); // holds
  assert(x == 0); // fails: all
}
