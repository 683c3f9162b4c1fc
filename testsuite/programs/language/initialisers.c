// Designators, left-out braces, overrides and strings, in static and automatic storage alike.
#include <assert.h>

struct point { int x, y; };
struct shape { char tag; struct point corners[2]; union { int whole; char bytes[4]; }; const char *name; };

#define DECLARATIONS(storage)                                                                   \
  storage struct shape flat = {'a', 1, 2, 3, 4, 5, "flat"};                                     \
  storage struct shape picked = {.corners[1].x = 7, 8, 9, .tag = 'b'};                          \
  storage struct shape redone = {.corners = {{1, 2}, {3, 4}}, .corners[0] = {5}, .whole = -1, .bytes[1] = 6}; \
  storage int sparse[] = {[4] = 1, 2, [1] = 3};                                                 \
  storage char words[2][4] = {"abcd", {"e"}};                                                   \
  storage int braced = {3};

DECLARATIONS(static)
int ranges[3][3] = {[0 ... 1] = {1, 2}, [2][1] = 4, [1][0 ... 2] = 5};
int *inside = &ranges[2][1];
struct point *literal = &(struct point){.y = 3};
struct link { struct link *next; } ring = {&ring};
struct list { int length; int items[]; } list = {2, {10, 20}};
const __WCHAR_TYPE__ wide[] = L"a\u20ac" "1";
int chosen = sizeof(int) == 4 && 1 ? 'y' : 'n';

static void automatic(void) {
  DECLARATIONS()
  struct point copy[2] = {flat.corners[1], 6};
  int large[100] = {[50] = 1};
  assert(flat.corners[1].x == 3 && flat.whole == 5 && flat.name[3] == 't'); // holds
  assert(picked.tag == 'b' && picked.corners[1].y == 8 && picked.whole == 9 && !picked.name); // holds
  assert(redone.corners[0].x == 5 && redone.corners[0].y == 0 && redone.corners[1].y == 4); // holds
  assert(sizeof sparse == 24 && sparse[5] == 2 && sparse[1] == 3 && sparse[2] == 0); // holds
  assert(words[0][3] == 'd' && words[1][0] == 'e' && words[1][3] == 0 && braced == 3); // holds
  assert(copy[0].y == 4 && copy[1].x == 6 && copy[1].y == 0); // holds
  assert(large[50] == 1 && large[99] == 0); // holds
}

int main(void) {
  assert(flat.corners[1].x == 3 && flat.whole == 5 && flat.name[3] == 't'); // holds
  assert(picked.tag == 'b' && picked.corners[1].y == 8 && picked.whole == 9 && !picked.name); // holds
  assert(redone.corners[0].x == 5 && redone.corners[0].y == 0 && redone.corners[1].y == 4); // holds
  assert(redone.bytes[0] == 0 && redone.bytes[1] == 6); // holds
  assert(sizeof sparse == 24 && sparse[5] == 2 && sparse[1] == 3 && sparse[2] == 0); // holds
  assert(words[0][3] == 'd' && words[1][0] == 'e' && words[1][3] == 0 && braced == 3); // holds
  assert(ranges[0][1] == 2 && ranges[1][2] == 5 && ranges[2][0] == 0 && *inside == 4); // holds
  assert(literal->y == 3 && ring.next == &ring && list.items[1] == 20 && chosen == 'y'); // holds
  assert(wide[1] == 0x20ac && wide[2] == '1' && wide[3] == 0); // holds
  automatic();
  assert(sparse[0]); // fails: all
}
