/* The attributes of threads and locks, and a thread's own settings. A value that glibc does not know
   is refused, and changes nothing. The layouts are our own, and no larger than glibc's. */

enum { ENOTSUP = 95 };
enum { PRIO_PROTECT = 2, MUTEX_ROBUST = 1, SCOPE_PROCESS = 1, SCHED_OTHER = 0, HIGHEST_PRIORITY = 99 };

/* `kind` comes first, where typed_mutex.c reads it. `ceiling` counts from the lowest priority. */
struct mutex { unsigned char kind, shared, protocol, ceiling; };
struct cond { unsigned char shared, clock; };
struct rwlock { unsigned char shared, kind; };
struct barrier { unsigned char shared; };

/* `detached` comes first, where `pthread_create` reads it. */
struct thread {
  int detached;
  unsigned char explicit_scheduling, policy, priority;
  size_t stack_size, guard_size;
};

#define INIT(type) (struct type *attributes) { *attributes = (struct type){0}; return 0; }
#define GET(type, member) (const struct type *from, int *value) { *value = from->member; return 0; }
#define SET(type, member, last) (struct type *attributes, unsigned value) {                        \
    if (value > last)                                                                              \
      return EINVAL;                                                                               \
    attributes->member = value;                                                                    \
    return 0;                                                                                      \
  }
#define DESTROY(type) (struct type *attributes) { return 0; }

MODEL int pthread_mutexattr_init INIT(mutex)
MODEL int pthread_mutexattr_destroy DESTROY(mutex)
MODEL int pthread_mutexattr_gettype GET(mutex, kind)
MODEL int pthread_mutexattr_settype SET(mutex, kind, 3)
MODEL int pthread_mutexattr_getkind_np GET(mutex, kind)
MODEL int pthread_mutexattr_setkind_np SET(mutex, kind, 3)
MODEL int pthread_mutexattr_getpshared GET(mutex, shared)
MODEL int pthread_mutexattr_setpshared SET(mutex, shared, 1)
MODEL int pthread_mutexattr_getprotocol GET(mutex, protocol)

/* Locking a mutex with a ceiling fails unless the system lets the thread have that priority. */
MODEL int pthread_mutexattr_setprotocol(struct mutex *attributes, unsigned protocol) {
  if (protocol > PRIO_PROTECT)
    return EINVAL;
  if (protocol == PRIO_PROTECT)
    __espalier_unsupported("a mutex with a priority ceiling");
  attributes->protocol = protocol;
  return 0;
}

MODEL int pthread_mutexattr_getprioceiling(const struct mutex *attributes, int *priority) {
  *priority = attributes->ceiling + 1;
  return 0;
}

MODEL int pthread_mutexattr_setprioceiling(struct mutex *attributes, int priority) {
  if (priority < 1 || priority > HIGHEST_PRIORITY)
    return EINVAL;
  attributes->ceiling = priority - 1;
  return 0;
}

MODEL int pthread_mutexattr_getrobust(const struct mutex *attributes, int *robustness) {
  *robustness = 0;
  return 0;
}

MODEL int pthread_mutexattr_setrobust(struct mutex *attributes, unsigned robustness) {
  if (robustness == MUTEX_ROBUST)
    __espalier_unsupported("a robust mutex");
  return robustness ? EINVAL : 0;
}

MODEL int pthread_mutexattr_setrobust_np(struct mutex *attributes, unsigned robustness) {
  return pthread_mutexattr_setrobust(attributes, robustness);
}

MODEL int pthread_condattr_init INIT(cond)
MODEL int pthread_condattr_destroy DESTROY(cond)
MODEL int pthread_condattr_getpshared GET(cond, shared)
MODEL int pthread_condattr_setpshared SET(cond, shared, 1)
MODEL int pthread_condattr_getclock GET(cond, clock)
MODEL int pthread_condattr_setclock SET(cond, clock, 1)

MODEL int pthread_rwlockattr_init INIT(rwlock)
MODEL int pthread_rwlockattr_destroy DESTROY(rwlock)
MODEL int pthread_rwlockattr_getpshared GET(rwlock, shared)
MODEL int pthread_rwlockattr_setpshared SET(rwlock, shared, 1)
MODEL int pthread_rwlockattr_getkind_np GET(rwlock, kind)
MODEL int pthread_rwlockattr_setkind_np SET(rwlock, kind, 2)

MODEL int pthread_barrierattr_init INIT(barrier)
MODEL int pthread_barrierattr_destroy DESTROY(barrier)
MODEL int pthread_barrierattr_getpshared GET(barrier, shared)
MODEL int pthread_barrierattr_setpshared SET(barrier, shared, 1)

MODEL int pthread_attr_destroy DESTROY(thread)
MODEL int pthread_attr_getdetachstate GET(thread, detached)
MODEL int pthread_attr_setdetachstate SET(thread, detached, 1)
MODEL int pthread_attr_getinheritsched GET(thread, explicit_scheduling)
MODEL int pthread_attr_setinheritsched SET(thread, explicit_scheduling, 1)
MODEL int pthread_attr_getschedpolicy GET(thread, policy)
MODEL int pthread_attr_setschedpolicy SET(thread, policy, 2)
MODEL int pthread_attr_getschedparam GET(thread, priority)

MODEL int pthread_attr_init(struct thread *attributes) {
  *attributes = (struct thread){0};
  /* The defaults depend on the system, which a program that never asks for them need not hear of. */
  if (__espalier_uses("pthread_attr_getstacksize"))
    attributes->stack_size = __espalier_from_system("pthread_attr_init");
  if (__espalier_uses("pthread_attr_getguardsize"))
    attributes->guard_size = __espalier_from_system("pthread_attr_init");
  return 0;
}

MODEL int pthread_attr_setschedparam(struct thread *attributes, const int *parameters) {
  int priority = *parameters;
  if (attributes->policy == SCHED_OTHER ? priority != 0 : priority < 1 || priority > HIGHEST_PRIORITY)
    return EINVAL;
  attributes->priority = priority;
  return 0;
}

MODEL int pthread_attr_getscope(const struct thread *attributes, int *scope) {
  *scope = 0;
  return 0;
}

MODEL int pthread_attr_setscope(struct thread *attributes, int scope) {
  return scope == SCOPE_PROCESS ? ENOTSUP : scope ? EINVAL : 0;
}

MODEL int pthread_attr_getstacksize(const struct thread *attributes, size_t *size) {
  *size = attributes->stack_size;
  return 0;
}

/* The smallest stack has 16 KiB on x86, and up to 192 KiB on other processors. */
MODEL int pthread_attr_setstacksize(struct thread *attributes, size_t size) {
  if (size < 16 << 10)
    return EINVAL;
#if !defined __x86_64__ && !defined __i386__
  if (size < 192 << 10 && __espalier_from_system("pthread_attr_setstacksize"))
    return EINVAL;
#endif
  attributes->stack_size = size;
  return 0;
}

MODEL int pthread_attr_getguardsize(const struct thread *attributes, size_t *size) {
  *size = attributes->guard_size;
  return 0;
}

MODEL int pthread_attr_setguardsize(struct thread *attributes, size_t size) {
  attributes->guard_size = size;
  return 0;
}

static _Thread_local int cancel_state, cancel_type;
static int concurrency;

static int replace(int *setting, unsigned value, int *old) {
  if (value > 1)
    return EINVAL;
  if (old)
    *old = *setting;
  *setting = value;
  return 0;
}

MODEL int pthread_setcancelstate(int state, int *old) { return replace(&cancel_state, state, old); }
MODEL int pthread_setcanceltype(int type, int *old) { return replace(&cancel_type, type, old); }
MODEL int pthread_getconcurrency(void) { return concurrency; }

MODEL int pthread_setconcurrency(int level) {
  if (level < 0)
    return EINVAL;
  concurrency = level;
  return 0;
}
