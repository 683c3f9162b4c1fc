// Output changes nothing but what `%n` names; input changes only where it is told to.
#include <assert.h>
#include <errno.h>
#include <stdio.h>

struct { char name[8]; int age; int count; char letter, after; } record = {"x", 1, 2, 3, 4};
int __VERIFIER_nondet_int(void);

int main(void) {
  printf("%s is %d at %p\n", record.name, record.age, (void *)&record);
  fprintf(stderr, "100%% done\n");
  assert(record.name[0] == 'x' && record.age == 1); // holds
  snprintf(record.name, sizeof record.name, "%d", 12);
  errno = 0;
  scanf("%d %c", &record.count, &record.letter);
  assert(record.age == 1 && record.after == 4); // holds
  int c = getchar();
  assert(c >= EOF && c <= 255); // holds
  switch (__VERIFIER_nondet_int()) {
  case 0: assert(record.count == 2); break; // fails: all
  case 1: assert(errno == 0); break; // fails: all
  case 2:
    printf("abc%n", &record.age);
    assert(record.age == 1); // fails: all (may be unknown)
  }
}
