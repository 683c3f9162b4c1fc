// Tentative and late definitions, constant initialisers, and the corners of types.
#include <assert.h>
#include <stddef.h>

struct outer { int cells[2]; struct { int x; struct { int y[3]; }; }; char text[3]; };
struct point { int x, y; };
struct empty {};
typedef int pair __attribute__((vector_size(8)));
_Noreturn void panic(void);
int __VERIFIER_nondet_int(void);

extern int late[];
int tentative, tentative;
static const struct point origin = {1, 2};
struct point points[] = {[1].y = 2, [0] = {3, 4}, [0].y = 9};
long distance = (char *)&points[1] - (char *)&points[0];
_Bool exists = &tentative;
long double wide = 1.5L;

static struct outer make(void) { return (struct outer){.y = {4}, "hi", .cells[1] = 2}; }

int main(void) {
  assert(late[1] == 6 && points[0].x == 3 && points[0].y == 9 && distance == 8 && exists); // holds
  assert(make().y[0] == 4 && make().text[1] == 'i' && make().cells[1] == 2); // holds
  struct empty nothing = {}, copy = nothing;
  struct point both[2] = {[1] = origin, [1].y = 7};
  int n = both[1].y - 5;
  assert(n == 2 && offsetof(struct outer, y[n]) == 20); // holds

  _Complex double z = wide;
  pair lanes = {n, n};
  z *= z, lanes += lanes;
  __real__ z = 2, lanes[1] = 3;
  assert(__real__ z == 2 && lanes[1] == 3); // holds

  n = __VERIFIER_nondet_int();
  if (n < 0) panic();
  assert(n >= 0); // holds
  assert(lanes[0] == 2); // fails: all (may be unknown)
}

int late[] = {5, 6};
