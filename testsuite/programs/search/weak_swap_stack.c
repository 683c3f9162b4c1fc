// A weak compare-and-swap may fail for ever; a relaxed one publishes a node too soon.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct node { int value; struct node *next; };
_Atomic(struct node *) top;
void *push(void *_) {
  struct node *n = calloc(1, sizeof *n), *old = atomic_load(&top);
  n->value = 1;
  do n->next = old;
  while (!atomic_compare_exchange_weak_explicit(&top, &old, n, memory_order_relaxed, memory_order_relaxed));
  return 0;
}
int main(void) {
  pthread_t t[2];
  for (int i = 0; i < 2; i++) pthread_create(&t[i], 0, push, 0);
  struct node *n = atomic_load(&top);
  if (n) assert(n->value == 1); // fails: pso rmo armv8
  for (int i = 0; i < 2; i++) pthread_join(t[i], 0);
  assert(top->next != 0 && top->next->next == 0); // holds
  return 0;
}
