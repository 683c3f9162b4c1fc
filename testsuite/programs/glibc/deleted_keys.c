// A deleted key is refused, and comes back as a new key without its values.
#include <assert.h>
#include <errno.h>
#include <pthread.h>

int main(void) {
  pthread_key_t old, new;
  assert(pthread_setspecific(0, &old) == EINVAL && !pthread_getspecific(5000)); // holds
  pthread_key_create(&old, 0);
  pthread_setspecific(old, &old);
  assert(pthread_key_delete(old) == 0); // holds
  assert(pthread_key_delete(old) == EINVAL); // holds
  assert(pthread_setspecific(old, &old) == EINVAL); // holds
  pthread_key_create(&new, 0);
  assert(!pthread_getspecific(new)); // holds
  assert(new != old); // fails: all
}
