/* Thread-specific data. As in glibc, a new key is the lowest that is not in use. */

enum { MAX_KEYS = 32 };

/* Where no key is ever deleted, all that follows from deleting is left out. */
#define DELETES __espalier_uses("pthread_key_delete")

/* How many keys have ever been in use, and a bit for each of those that no longer is. */
static unsigned keys, deleted;

/* How often each key has been deleted. A value counts only if it was set since the last time. */
static unsigned generations[MAX_KEYS];
static _Thread_local unsigned set_in[MAX_KEYS];
static _Thread_local void *values[MAX_KEYS];

MODEL unsigned __espalier_new_key(void) {
  unsigned unused;
  if (DELETES && (unused = RELAXED_LOAD(deleted))) {
    unsigned key = __builtin_ctz(unused);
    __espalier_assume(__atomic_compare_exchange_n(&deleted, &unused, unused & (unused - 1), 0,
                                                  __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    return key;
  }
  unsigned key = __atomic_fetch_add(&keys, 1, __ATOMIC_RELAXED);
  if (key >= MAX_KEYS)
    __espalier_unsupported("more than 32 thread-specific keys");
  return key;
}

static int was_made(unsigned key) { return key < MAX_KEYS && key < RELAXED_LOAD(keys); }

MODEL int pthread_key_create(unsigned *key) {
  *key = __espalier_new_key();
  return 0;
}

MODEL int pthread_key_delete(unsigned key) {
  if (!was_made(key) || __atomic_fetch_or(&deleted, 1u << key, __ATOMIC_RELAXED) >> key & 1)
    return EINVAL;
  __atomic_fetch_add(&generations[key], 1, __ATOMIC_RELAXED);
  return 0;
}

MODEL void *pthread_getspecific(unsigned key) {
  if (key >= MAX_KEYS || (DELETES && set_in[key] != RELAXED_LOAD(generations[key])))
    return NULL;
  return values[key];
}

MODEL int pthread_setspecific(unsigned key, void *value) {
  if (!was_made(key) || (DELETES && RELAXED_LOAD(deleted) >> key & 1))
    return EINVAL;
  if (DELETES)
    set_in[key] = RELAXED_LOAD(generations[key]);
  values[key] = value;
  return 0;
}
