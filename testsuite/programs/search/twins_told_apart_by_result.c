// Either twin may draw the first ticket.
#include <assert.h>
#include <pthread.h>

int tickets;
int draw(void) { return __atomic_fetch_add(&tickets, 1, __ATOMIC_RELAXED); }
void *run(void *unused) { return (void *)(long)draw(); }
int main(void) {
  pthread_t first, second;
  void *ticket;
  pthread_create(&first, 0, run, 0);
  pthread_create(&second, 0, run, 0);
  pthread_join(first, &ticket);
  pthread_join(second, 0);
  assert(ticket == 0); // fails: all
}
