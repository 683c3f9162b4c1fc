/* What every file of models starts with. Models include no header: the target's may be missing. */

#define MODEL
#define NULL ((void *)0)
#define RELAXED_LOAD(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define FAIL(error) (__espalier_set_errno(error), -1)

typedef __SIZE_TYPE__ size_t;

enum { EPERM = 1, EAGAIN = 11, EBUSY = 16, EINVAL = 22, EDEADLK = 35, ETIMEDOUT = 110 };

/* Lowered in place. A model waits by assuming what it waits for: a thread that stops for ever is
   one that is still waiting, so no execution is lost and none is added. */
void __espalier_assume(int condition);
void __espalier_unsupported(const char *construct);
/* A full fence, as joining a thread is. No other library call may have one. */
void __espalier_fence(void);
/* Adds and gives the old value; replaces a value that was just loaded, and stops if it has changed.
   They release, and are no fence under any model. Arriving at a barrier is a replacement that also
   takes the barrier, which on x86 needs a locked instruction. */
unsigned __espalier_give(unsigned *counter, int amount);
void __espalier_replace(unsigned *counter, unsigned old, unsigned new);
void __espalier_arrive(unsigned *counter, unsigned old, unsigned new);
unsigned char __espalier_choice(void);
/* Any value, as the system decides in a call of `function`. */
unsigned long long __espalier_from_system(const char *function);
/* A constant: whether the program refers to a function of the library. */
int __espalier_uses(const char *function);
/* Whether a timed call refuses this clock, or the nanoseconds of this deadline. */
int __espalier_is_bad_deadline(int clock, const void *deadline);
/* Does nothing unless the program can tell, since even a store of the thread's own carries order. */
void __espalier_set_errno(int error);

