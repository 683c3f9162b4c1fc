/* What every file of models starts with. Models include no header: the target's may be missing. */

#define MODEL
#define NULL ((void *)0)

typedef __SIZE_TYPE__ size_t;

enum { EPERM = 1, EAGAIN = 11, ENOMEM = 12, EBUSY = 16, EDEADLK = 35, ETIMEDOUT = 110 };

/* Lowered in place. A model waits by assuming what it waits for: a thread that stops for ever is
   one that is still waiting, so no execution is lost and none is added. */
void __espalier_assume(int condition);
void __espalier_unsupported(const char *construct);
void __espalier_fence(void);
unsigned char __espalier_choice(void);
int *__errno_location(void);

