// Either twin may draw the first ticket.
#include <assert.h>
#include <pthread.h>

int tickets;
int draw(void) { return __atomic_fetch_add(&tickets, 1, __ATOMIC_RELAXED); }
pthread_t winner;
void *run(void *unused) {
  if (draw() == 0)
    winner = pthread_self();
  return 0;
}
int main(void) {
  pthread_t threads[2];
  pthread_create(&threads[0], 0, run, 0);
  pthread_create(&threads[1], 0, run, 0);
  pthread_join(threads[0], 0);
  pthread_join(threads[1], 0);
  assert(pthread_equal(winner, threads[0])); // fails: all
}
