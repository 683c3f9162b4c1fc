// The store in the loop is no repeat: a thread that has since been joined overwrote the first.
#include <assert.h>
#include <pthread.h>

int request, answer;
void *clear(void *unused) {
  request = 0;
  return 0;
}
void *serve(void *unused) {
  while (!request) {}
  answer = 1;
  return 0;
}
int main(void) {
  pthread_t thread;
  request = 1;
  pthread_create(&thread, 0, clear, 0);
  pthread_join(thread, 0);
  pthread_create(&thread, 0, serve, 0);
  while (!answer)
    request = 1;
  assert(0); // fails: all
}
