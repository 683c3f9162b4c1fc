// flags: --check null,bounds
// A thread-local ends with its thread.
#include <pthread.h>
_Thread_local int result;
void *work(void *unused) { result = 1; return &result; }
int main(void) {
  pthread_t t;
  void *p;
  pthread_create(&t, 0, work, 0);
  pthread_join(t, &p);
  return *(int *)p; // fails: all
}
