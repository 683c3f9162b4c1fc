// flags: --no-search
// The system may refuse a setting, and a name that only looks like the library's is outside code.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>

int pthread_queue_get(int *queue);
void trap(void);

int main(void) {
  pthread_attr_t attributes;
  struct sched_param priority = { 99 };
  int queue = 1, wide[4] = { 0 };
  assert(pthread_attr_init(&attributes) == 0); // holds
  assert(pthread_attr_setstacksize(&attributes, 1) != 0); // holds
  assert(pthread_setschedparam(pthread_self(), SCHED_FIFO, &priority) == 0); // fails: all
  sscanf("abc", "%ls", wide);
  assert(wide[1] == 0); // fails: all
  pthread_queue_get(&queue);
  assert(queue == 1); // fails: all
  trap();
  assert(0); // fails: all
}
