// `%n` writes even if its argument travels in a `va_list`.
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
  int count = 0;
  say("ab%n", &count);
  assert(count == 0); // fails: all (may be unknown)
}
