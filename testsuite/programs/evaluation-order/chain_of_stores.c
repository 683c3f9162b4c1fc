// The stores of a chain come in any order. That cannot matter before there is a second thread.
#include <assert.h>
#include <pthread.h>

int a, b, c, d, e, f, cells[12];

void *writer(void *unused) { a = b = c = d = e = f = 1; return 0; }

int main(void) {
  int *p = cells;
  p[0] = p[1] = p[2] = p[3] = p[4] = p[5] = p[6] = p[7] = p[8] = p[9] = p[10] = p[11] = 2;
  pthread_t thread;
  pthread_create(&thread, 0, writer, 0);
  assert(cells[0] == 2); // holds
  if (a) assert(f); // fails: all
  pthread_join(thread, 0);
  assert(a == 1 && f == 1); // holds
}
