// flags: --check null,bounds
// A call returns while another thread still uses its variable.
#include <pthread.h>
#include <stdatomic.h>
struct node { atomic_int woken; int reason; };
void *wake(void *given) {
  struct node *node = given;
  node->woken = 1;
  node->reason = 2; // fails: all
  return 0;
}
void park(pthread_t *waker) {
  struct node node = {0};
  pthread_create(waker, 0, wake, &node);
  while (!node.woken) {}
}
int main(void) {
  pthread_t waker;
  park(&waker);
  return pthread_join(waker, 0);
}
