// flags: --no-search
// Enough posts overflow a semaphore.
#include <assert.h>
#include <semaphore.h>

int main(void) {
  sem_t semaphore;
  assert(sem_init(&semaphore, 0, 0) == 0); // holds
  for (;;)
    assert(sem_post(&semaphore) == 0); // fails: all
}
