// flags: --check null
// A call follows exactly the pointers that glibc follows.
#include <pthread.h>
#include <string.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

int main(void) {
  char buffer[4], *none = 0;
  pthread_cond_t *condition = 0;
  size_t length = 0;
  memcpy(buffer, none, length); // holds
  memset(none, 0, length); // holds
  pthread_cond_signal(condition); // fails: all
}
