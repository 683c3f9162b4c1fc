/* Thread-specific data. A key is never used twice, so a new one has no value in any thread. */

enum { MAX_KEYS = 32 };

static unsigned keys;
static _Thread_local void *values[MAX_KEYS];

MODEL unsigned __espalier_new_key(void) {
  unsigned key = __atomic_fetch_add(&keys, 1, __ATOMIC_RELAXED);
  if (key >= MAX_KEYS)
    __espalier_unsupported("more than 32 thread-specific keys");
  return key;
}

MODEL int pthread_key_create(unsigned *key) {
  *key = __espalier_new_key();
  return 0;
}

MODEL void *pthread_getspecific(unsigned key) {
  return values[key];
}

MODEL int pthread_setspecific(unsigned key, void *value) {
  values[key] = value;
  return 0;
}
