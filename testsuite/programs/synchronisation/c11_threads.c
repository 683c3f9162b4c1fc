#include <assert.h>
#include <threads.h>

mtx_t mutex;
cnd_t changed;
int ready, data;

int worker(void *unused) {
  mtx_lock(&mutex);
  data = 1;
  ready = 1;
  cnd_signal(&changed);
  mtx_unlock(&mutex);
  return -7;
}

int main(void) {
  mtx_init(&mutex, mtx_plain);
  cnd_init(&changed);
  thrd_t thread;
  assert(thrd_create(&thread, worker, 0) == thrd_success); // holds
  mtx_lock(&mutex);
  if (!ready) cnd_wait(&changed, &mutex);
  assert(data == ready); // holds
  assert(ready); // fails: all
  mtx_unlock(&mutex);
  int result;
  thrd_join(thread, &result);
  assert(result == -7); // holds
}
