// Each `asm` keeps its own text when macros nest it inside `typeof`, as kernel-style code does.
#include <assert.h>

#define READ_ONCE(x) ({ __typeof__(x) v_ = *(volatile __typeof__(x) *)&(x); __asm__ volatile("" ::: "memory"); v_; })
#define LOAD(p) ({ __auto_type p_ = (p); __typeof__(*p_) v_; __asm__("mov %1, %0" : "=r"(v_) : "m"(*p_)); v_; })

struct node { struct node *next; int value; } last = {0, 2}, first = {&last, 1}, *head = &first;

int main(void) {
  assert(READ_ONCE(READ_ONCE(head)->next)->value == 2); // holds
  assert(LOAD(&LOAD(&LOAD(&head)->next)->value) == 2); // holds
  assert(LOAD(&head)->value == 2); // fails: all
}
