// The proof looks at the four accesses that matter, whatever else the program does.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

int x, y, a, b, noise, spin;
void *one(void *_) { x = 1; __sync_synchronize(); a = y; return 0; }
void *two(void *_) { y = 1; __sync_synchronize(); b = x; return 0; }
void *unrelated(void *_) { if (noise < 5) noise++; return 0; }
void *endless(void *_) { for (;;) spin = !spin; }
int main(void) {
  pthread_t t, u, v, others[200];
  pthread_create(&v, 0, endless, 0);
  for (int i = 0; i < 200; i++) pthread_create(&others[i], 0, unrelated, 0);
  pthread_create(&t, 0, one, 0);
  pthread_create(&u, 0, two, 0);
  for (int i = 0; i < 200; i++) pthread_join(others[i], 0);
  pthread_join(t, 0);
  pthread_join(u, 0);
  assert(a == 1 || b == 1); // holds
}
