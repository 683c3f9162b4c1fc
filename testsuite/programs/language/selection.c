// _Generic and the built-ins that choose at compile time evaluate only what they choose.
#include <assert.h>
#include <stdint.h>

typedef struct thing { int n; } thing;
static int calls;
static int one(void) { return calls++, 1; }
static int two(void) { return calls++, 2; }
static int three(void) { return calls++, 3; }

#define KIND(x) _Generic((x), uint8_t: one, const thing *: two, default: three)()
#define NAME(x) _Generic((x), int: "int", char *: "str", long: "lng")

int main(void) {
  const thing t = {0};
  unsigned char byte = 0;
  assert(KIND(byte) == 1 && KIND(&t) == 2 && KIND(byte + 1) == 3 && calls == 3); // holds
  assert(NAME("")[0] == 's' && NAME(1L)[0] == 'l' && NAME(one())[0] == 'i'); // holds
  _Generic(1.0, double: calls, default: byte) = 10;
  assert(__builtin_choose_expr(__builtin_types_compatible_p(thing, struct thing), calls, one()) == 10); // holds
  assert(sizeof(calls++) == 4 && !__builtin_constant_p(calls++) && calls == 10); // holds
  assert(KIND(byte) == 3); // fails: all
}
