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
    __espalier_replace(&deleted, unused, unused & (unused - 1));
    return key;
  }
  unsigned key = __espalier_give(&keys, 1);
  if (key >= MAX_KEYS)
    __espalier_unsupported("more than 32 thread-specific keys");
  return key;
}

MODEL unsigned __espalier_key_count(void) { return RELAXED_LOAD(keys); }

static int was_made(unsigned key) { return key < MAX_KEYS && key < RELAXED_LOAD(keys); }

MODEL int pthread_key_create(unsigned *key) {
  *key = __espalier_new_key();
  return 0;
}

MODEL int pthread_key_delete(unsigned key) {
  unsigned unused = RELAXED_LOAD(deleted);
  if (!was_made(key) || unused >> key & 1)
    return EINVAL;
  __espalier_replace(&deleted, unused, unused | 1u << key);
  __espalier_give(&generations[key], 1);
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
