// Each thread has its own value for a key, and its own copy of a thread-local variable.
#include <assert.h>
#include <pthread.h>

pthread_key_t key;
_Thread_local int own = 1;
int mine, theirs;

static void destroy(void *value) { *(int *)value = 9; }

void *worker(void *unused) {
  assert(pthread_getspecific(key) == 0 && own == 1); // holds
  pthread_setspecific(key, &theirs);
  return 0;
}

int main(void) {
  pthread_key_create(&key, destroy);
  pthread_setspecific(key, &mine);
  own = 2;
  pthread_t thread;
  pthread_create(&thread, 0, worker, 0);
  pthread_join(thread, 0);
  assert(pthread_getspecific(key) == &mine && mine == 0 && theirs == 9); // holds
  assert(theirs == 0); // fails: all
}
