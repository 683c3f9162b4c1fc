/* <threads.h>, on top of pthreads, with glibc's constants. */

enum { thrd_success, thrd_busy, thrd_error, thrd_nomem, thrd_timedout };
enum { mtx_recursive = 1, mtx_timed = 2 };

int pthread_create(void *handle, void *attributes, void *function, void *argument);
int pthread_join(size_t handle, void **result);
int pthread_detach(size_t handle);
void pthread_exit(void *result);
size_t pthread_self(void);
int pthread_mutex_init(void *mutex, const unsigned char *attributes);
int pthread_mutex_destroy(void *mutex);
int pthread_mutex_lock(void *mutex);
int pthread_mutex_trylock(void *mutex);
int pthread_mutex_timedlock(void *mutex, const void *deadline);
int pthread_mutex_unlock(void *mutex);
int pthread_cond_signal(void *condition);
int pthread_cond_wait(void *condition, void *mutex);
int pthread_cond_timedwait(void *condition, void *mutex, const void *deadline);
int pthread_key_create(unsigned *key, void *destructor);
int pthread_key_delete(unsigned key);
void *pthread_getspecific(unsigned key);
int pthread_setspecific(unsigned key, void *value);

static int outcome(int error) {
  return !error ? thrd_success : error == ETIMEDOUT ? thrd_timedout : thrd_error;
}

MODEL int thrd_create(void *handle, void *function, void *argument) {
  return pthread_create(handle, NULL, function, argument);
}

MODEL int thrd_join(size_t handle, int *result) {
  void *returned;
  if (pthread_join(handle, &returned))
    return thrd_error;
  if (result) {
    *result = (int)(size_t)returned;
    __espalier_fence();
  }
  return thrd_success;
}

MODEL void thrd_exit(int result) { pthread_exit((void *)(size_t)result); }
MODEL size_t thrd_current(void) { return pthread_self(); }
MODEL int thrd_equal(size_t first, size_t second) { return first == second; }
MODEL int thrd_detach(size_t handle) { return outcome(pthread_detach(handle)); }

/* Glibc takes a type that it does not know as a plain one. */
MODEL int mtx_init(void *mutex, int type) {
  unsigned char kind = (type & ~mtx_timed) == mtx_recursive;
  return pthread_mutex_init(mutex, &kind);
}

MODEL int mtx_lock(void *mutex) { return pthread_mutex_lock(mutex) ? thrd_error : thrd_success; }
MODEL int mtx_trylock(void *mutex) { return pthread_mutex_trylock(mutex) ? thrd_busy : thrd_success; }
MODEL int mtx_unlock(void *mutex) { return pthread_mutex_unlock(mutex) ? thrd_error : thrd_success; }
MODEL void mtx_destroy(void *mutex) { pthread_mutex_destroy(mutex); }

MODEL int mtx_timedlock(void *mutex, const void *deadline) {
  return outcome(pthread_mutex_timedlock(mutex, deadline));
}

/* Like a signal, each of these only needs its condition variable to exist. */
MODEL int cnd_init(void *condition) { return pthread_cond_signal(condition); }
MODEL int cnd_signal(void *condition) { return pthread_cond_signal(condition); }
MODEL int cnd_broadcast(void *condition) { return pthread_cond_signal(condition); }
MODEL void cnd_destroy(void *condition) { pthread_cond_signal(condition); }

MODEL int cnd_wait(void *condition, void *mutex) {
  return pthread_cond_wait(condition, mutex) ? thrd_error : thrd_success;
}

MODEL int cnd_timedwait(void *condition, void *mutex, const void *deadline) {
  return outcome(pthread_cond_timedwait(condition, mutex, deadline));
}

MODEL int tss_create(unsigned *key, void *destructor) { return pthread_key_create(key, destructor); }
MODEL void tss_delete(unsigned key) { pthread_key_delete(key); }
MODEL void *tss_get(unsigned key) { return pthread_getspecific(key); }
MODEL int tss_set(unsigned key, void *value) { return outcome(pthread_setspecific(key, value)); }
