// The joined thread waited for the flag, so its wait orders the data for main.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int data;
atomic_int flag;
void *writer(void *_) { data = 1; atomic_store_explicit(&flag, 1, memory_order_release); return 0; }
void *waiter(void *_) { while (!atomic_load_explicit(&flag, memory_order_relaxed)) {} return 0; }
int main(void) {
  pthread_t t, u;
  pthread_create(&t, 0, writer, 0);
  pthread_create(&u, 0, waiter, 0);
  assert(data == 1); // fails: all
  pthread_join(u, 0);
  assert(data == 1); // holds
}
