// Concurrency Kit's compare-and-swap spinlock, with any number of threads. Its x86 build leaves out
// the fences that only weaker processors need, so it is checked under the models of x86.
// flags: --model sc,tso
#include <assert.h>
#include <ck_spinlock.h>
#include <pthread.h>

static ck_spinlock_cas_t lock = CK_SPINLOCK_CAS_INITIALIZER;
static int inside;

static void *worker(void *unused) {
  for (;;) {
    ck_spinlock_cas_lock(&lock);
    inside++;
    assert(inside == 1); // holds
    inside--;
    ck_spinlock_cas_unlock(&lock);
  }
}

int main(void) {
  for (pthread_t thread;;) pthread_create(&thread, NULL, worker, NULL);
}
