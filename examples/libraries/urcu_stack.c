// liburcu's lock-free stack: what two threads push is there to pop, and is initialised.
// flags: --model sc,tso
#define _LGPL_SOURCE
#include <assert.h>
#include <pthread.h>
#include <urcu/lfstack.h>

struct item {
  int value;
  struct cds_lfs_node node;
};

static struct __cds_lfs_stack stack;
static struct item items[2];

static void *push(void *argument) {
  struct item *item = argument;
  cds_lfs_node_init(&item->node);
  item->value = 7;
  cds_lfs_push(&stack, &item->node);
  return NULL;
}

int main(void) {
  __cds_lfs_init(&stack);
  pthread_t thread;
  pthread_create(&thread, NULL, push, &items[0]);
  push(&items[1]);
  struct cds_lfs_node *top = __cds_lfs_pop(&stack);
  assert(top != NULL); // holds
  assert(caa_container_of(top, struct item, node)->value == 7); // holds
  assert(top == &items[1].node); // fails: all
}
