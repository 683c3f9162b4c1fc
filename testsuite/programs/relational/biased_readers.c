// Readers take one from a large count, and a writer takes it all.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

enum { BIAS = 1 << 20 };
atomic_int room = BIAS;
int updating;
void *reader(void *_) {
  for (;;) {
    if (atomic_fetch_sub_explicit(&room, 1, memory_order_acquire) > 0) assert(!updating); // holds
    atomic_fetch_add_explicit(&room, 1, memory_order_release);
  }
}
void *writer(void *_) {
  for (;;) {
    if (atomic_fetch_sub_explicit(&room, BIAS, memory_order_acquire) == BIAS) {
      updating = 1;
      updating = 0;
    }
    atomic_fetch_add_explicit(&room, BIAS, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, reader, 0);
    pthread_create(&t, 0, writer, 0);
  }
}
