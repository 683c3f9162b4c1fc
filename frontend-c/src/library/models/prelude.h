/* What every file of models starts with. Models include no header: the target's may be missing. */

#define MODEL
#define NULL ((void *)0)

typedef __SIZE_TYPE__ size_t;

enum { EPERM = 1, EAGAIN = 11, ENOMEM = 12, EBUSY = 16, EDEADLK = 35, ETIMEDOUT = 110 };

/* Lowered in place. A model waits by assuming what it waits for: a thread that stops for ever is
   one that is still waiting, so no execution is lost and none is added. */
void __espalier_assume(int condition);
void __espalier_unsupported(const char *construct);
/* A full fence, as joining a thread is. No other library call may have one. */
void __espalier_fence(void);
/* Adds 1 and gives the old value; replaces `old` and says whether it did. Both release, and no more,
   but arriving at a barrier also takes it, which on x86 needs a locked instruction. */
unsigned __espalier_give(unsigned *counter);
int __espalier_arrive(unsigned *counter, unsigned old, unsigned new);
unsigned char __espalier_choice(void);
int *__errno_location(void);

