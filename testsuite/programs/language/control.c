// Switches, gotos, statement expressions, cleanup and the parts of a `for`.
#include <assert.h>

static int trail;
static void note(int *digit) { trail = trail * 10 + *digit; }
#define NOTED(name, digit) int name __attribute__((cleanup(note))) = digit

static int classify(int n) {
  switch (n) {
    int skipped;
  case 0: skipped = 5; return skipped;
  default: n = 0; __attribute__((fallthrough));
  case 1 ... 3: n += 10;
  case -1: break;
  }
  return n;
}

static int interpret(const char *code) {
  static void *const steps[] = {&&stop, &&add, &&twice};
  int value = 0;
next: goto *steps[*code++];
add: value++; goto next;
twice: value *= 2; goto next;
stop: return value;
}

static int leave(int how) {
  NOTED(a, 1);
  for (NOTED(b, 2);;) {
    NOTED(c, 3);
    if (how == 0) break;
    if (how == 1) goto out;
    return trail;
  }
out:
  return 7;
}

#define FIRST_EVEN(from) ({ __label__ done; int i_ = (from); for (;; i_++) if (i_ % 2 == 0) goto done; done: i_; })
#define NOTHING

int main(void) {
  assert(classify(0) == 5 && classify(2) == 12 && classify(9) == 10 && classify(-1) == -1); // holds
  assert(interpret("\1\2\1\2") == 6); // holds
  assert(leave(2) == 0 && trail == 321); // holds
  assert(leave(1) == 7 && leave(0) == 7 && trail == 321321321); // holds
  assert(FIRST_EVEN(3) + FIRST_EVEN(8) == 12); // holds
  int i = 0, sum = 0;
  for (i = 1; NOTHING;) if (i++ == 2) break;
  for (NOTHING; i < 5; NOTHING) sum += i++;
  for (int j = 0;; j++) if (j == 2) break; else sum++;
  for (; i > 3; i--) continue;
  do { if (i++ < 4) continue; sum++; } while (i < 5);
  assert(i == 5 && sum == 10); // holds
  assert((0 ?: sum) == 10 && (i-- ?: 0) == 5 && i == 4); // holds
  assert(sum == 9); // fails: all
}
