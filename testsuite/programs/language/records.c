// Structs by value, unions, bit-fields and container_of.
#include <assert.h>
#include <stddef.h>

struct pair { int first; long second; };
struct big { int items[40]; };
struct node { int key; struct { int depth; union { int mark; float weight; }; }; struct pair pair; };
struct flags { unsigned low : 3; int signed_bits : 4; _Bool on : 1; unsigned : 0; unsigned wide : 20; char after; };
struct __attribute__((packed)) tight { char before; unsigned long long a : 13, b : 40; };

#define container_of(pointer, type, member) ((type *)((char *)(pointer) - offsetof(type, member)))

static struct flags preset = {5, -3, 1, 0xabcde, 'z'};

static struct pair swapped(struct pair p) {
  p = (struct pair){p.second, p.first};
  return p;
}

static struct big bumped(struct big b) {
  b.items[39]++;
  return b;
}

int main(void) {
  struct pair p = {1, 2}, q = swapped(p);
  assert(p.first == 1 && q.first == 2 && swapped(q).second == 2); // holds
  struct big b = {0};
  assert(bumped(bumped(b)).items[39] == 2 && b.items[39] == 0); // holds

  struct node n = {.key = 1, .depth = 2, .mark = 3}, *link = &n;
  link->weight = 1.0f;
  assert(n.mark == 0x3f800000 && link->depth == 2); // holds
  assert(container_of(&n.pair, struct node, pair)->key == 1); // holds
  assert((p.first ? p : q).second == 2); // holds

  union word { unsigned whole; unsigned short halves[2]; } w = (union word)0x11223344u;
  w.halves[0] = 0;
  assert(w.whole == 0x11220000); // holds

  assert(preset.low == 5 && preset.signed_bits == -3 && preset.on && preset.wide == 0xabcde); // holds
  struct flags f = preset;
  assert((f.low += 4) == 1 && (f.signed_bits = 9) == -7 && f.wide-- == 0xabcde); // holds
  assert(f.low - 2 < 0 && f.on == 1 && f.wide == 0xabcdd && f.after == 'z'); // holds
  struct tight t = {1, 0x1fff, 0};
  t.b = 0xfedcba9876;
  assert(t.a == 0x1fff && t.b == 0xfedcba9876 && t.before == 1); // holds
  assert(f.low == preset.low); // fails: all
}
