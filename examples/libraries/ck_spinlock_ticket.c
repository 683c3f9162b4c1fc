// Concurrency Kit's ticket lock. On x86 it keeps two 16-bit counters in one word, and accesses both
// the word and its halves. The counters wrap, so it is right only for fewer than 65,536 threads.
// flags: --model sc,tso
#include <assert.h>
#include <ck_spinlock.h>
#include <pthread.h>

static ck_spinlock_ticket_t lock = CK_SPINLOCK_TICKET_INITIALIZER;
static int count;

static void *worker(void *unused) {
  ck_spinlock_ticket_lock(&lock);
  count++;
  ck_spinlock_ticket_unlock(&lock);
  return NULL;
}

int main(void) {
  pthread_t threads[3];
  for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, worker, NULL);
  for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
  assert(count == 3); // holds
}
