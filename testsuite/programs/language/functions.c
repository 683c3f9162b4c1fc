// Variable arguments, function pointers, recursion, old-style definitions and constructors.
#include <assert.h>
#include <stdarg.h>

struct pair { int a, b; };
static int stage;

__attribute__((constructor(200))) static void second(void) { stage = stage * 10 + 2; }
__attribute__((constructor(101))) static void first(void) { stage = 1; }
__attribute__((destructor)) static void last(void) {
  assert(stage == 3); // holds
  assert(stage == 12); // fails: all
}

static long add_list(int count, va_list list) {
  long sum = 0;
  while (count--) sum += va_arg(list, int);
  return sum;
}

static long add(int count, ...) {
  va_list list, again;
  va_start(list, count);
  struct pair pair = va_arg(list, struct pair);
  va_copy(again, list);
  long sum = pair.b + add_list(count, list) + va_arg(again, int);
  va_end(list);
  return sum;
}

old(c, f) char c; float f; { return c + (int)f; }
static int factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }
static int apply(int f(int), int values[2]) {
  __typeof__(values) next = values + 1;
  return (*f)(*values) + f(*next) + (sizeof values == sizeof(int *));
}
static int counter(void) { static int calls = 10; return calls++; }
int target(void) { return 4; }
int other_name(void) __attribute__((alias("target")));

int main(void) {
  assert(stage == 12); // holds
  long (*through)(int, ...) = add;
  assert(add(2, (struct pair){1, 2}, 10, 'a') == 119 && through(1, (struct pair){0}, 3) == 6); // holds
  assert(old(257, 2.5) == 3 && undeclared(4) == 5 && other_name() == 4); // holds
  assert(apply(factorial, (int[]){3, 4}) == 31); // holds
  assert(counter() == 10 && counter() == 11 && __func__[1] == 'a'); // holds
  stage = 3;
}

int undeclared(int n) { return n + 1; }

void never_called(int n) {
  assert(n); // holds
}
