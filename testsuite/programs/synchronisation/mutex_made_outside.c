// A function outside the program may make a mutex recursive. Other mutexes stay as they are.
#include <assert.h>
#include <pthread.h>

pthread_mutex_t given, kept;
void prepare(void *mutex);

int main(void) {
  prepare(&given);
  pthread_mutex_lock(&kept);
  assert(pthread_mutex_trylock(&kept) != 0); // holds
  pthread_mutex_lock(&given);
  pthread_mutex_lock(&given);
  assert(0); // fails: all (may be unknown)
}
