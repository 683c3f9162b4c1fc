// `cpuid` is a full fence, though we do not know it. A failure that needs no guess is still found.
#include <assert.h>
#include <pthread.h>
volatile int wrote[2];
int saw[2];
void *run(void *id) {
  long me = (long)id;
  wrote[me] = 1;
  __asm__ volatile("cpuid" : : : "eax", "ebx", "ecx", "edx", "memory");
  saw[me] = wrote[!me];
  return 0;
}
int main(void) {
  pthread_t other;
  pthread_create(&other, 0, run, (void *)1);
  run(0);
  pthread_join(other, 0);
  assert(saw[0] || saw[1]); // holds (may be unknown)
  assert(saw[0]);           // fails: all
}
