// C lets `data` be read before `own`. Only the load of `own` waits for the release store.
#include <assert.h>
#include <pthread.h>
int flag, own, data;
void *writer(void *unused) {
  data = 1;
  __atomic_store_n(&flag, 1, __ATOMIC_RELEASE);
  return unused;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, writer, 0);
  if (flag) {
    __atomic_store_n(&own, 1, __ATOMIC_RELEASE);
    int sum = __atomic_load_n(&own, __ATOMIC_SEQ_CST) + data;
    assert(sum == 2); // fails: rmo armv8
  }
}
