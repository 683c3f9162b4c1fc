// A chain with too many orders is not read in the written one.
#include <assert.h>
#include <pthread.h>

int a, b, c, d, e, f, g, h, i, j, k, l;

void *writer(void *unused) { a = b = c = d = e = f = g = h = i = j = k = l = 1; return 0; }

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, writer, 0);
  if (a) assert(l); // fails: all (may be unknown)
}
