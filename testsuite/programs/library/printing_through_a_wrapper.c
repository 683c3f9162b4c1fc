// With no `%n`, printing through a wrapper or a pointer writes nothing.
#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

void say(const char *format, ...) {
  va_list list;
  va_start(list, format);
  vprintf(format, list);
  va_end(list);
}

int main(void) {
  int number = 0;
  char name[] = "x";
  int (*print)(const char *, ...) = printf;
  say("%s %d %p", name, number, &number);
  print("%s %p", name, &number);
  assert(number == 0 && name[0] == 'x'); // holds
}
