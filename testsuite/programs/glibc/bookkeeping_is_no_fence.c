// What the models of keys, exit handlers and detaching keep track of orders nothing.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

int x, y, seen_x;

static void handler(void) {}

static void *other(void *unused) {
  y = 1;
  __sync_synchronize();
  seen_x = x;
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_key_t key;
  pthread_create(&thread, 0, other, 0);
  x = 1;
  pthread_key_create(&key, 0);
  pthread_key_delete(key);
  pthread_key_create(&key, 0);
  pthread_detach(pthread_self());
  atexit(handler);
  int seen_y = y;
  pthread_join(thread, 0);
  assert(seen_x || seen_y); // fails: tso pso rmo armv8
}
