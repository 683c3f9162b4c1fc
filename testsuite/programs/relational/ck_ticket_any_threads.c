// Concurrency Kit's ticket lock, whose counters on x86 are the halves of one word.
// flags: --no-search --model tso
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <ck_spinlock.h>

ck_spinlock_ticket_t lock = CK_SPINLOCK_TICKET_INITIALIZER;
int inside;
void *work(void *_) {
  for (;;) {
    if (!ck_spinlock_ticket_trylock(&lock)) ck_spinlock_ticket_lock(&lock);
    inside++;
    assert(inside == 1); // holds
    inside--;
    ck_spinlock_ticket_unlock(&lock);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
