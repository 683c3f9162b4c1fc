// A register is never folded away, and two loads in one sum are unsequenced.
#include <pthread.h>

int x, y, cells[4];
struct { unsigned a : 3, b : 2; } bits = {.b = 1};

void *thread(void *unused) {
  int r = x + y;
  cells[r ^ r] = 2 * 3;
  bits.a = (unsigned char)r;
  return 0;
}

int main(void) {
  pthread_t handle;
  pthread_create(&handle, 0, thread, 0);
  pthread_join(handle, 0);
}
