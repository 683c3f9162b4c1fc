// Among the states of tso, a try that fails must not empty the store buffer.
void __assert_fail(const char *, const char *, unsigned, const char *);
#define assert(c) ((c) ? (void)0 : __assert_fail(#c, __FILE__, __LINE__, __func__))
typedef unsigned long pthread_t;
typedef union { char size[40]; long align; } pthread_mutex_t;
int pthread_create(pthread_t *, const void *, void *(*)(void *), void *);
int pthread_join(pthread_t, void **);
int pthread_mutex_lock(pthread_mutex_t *);
int pthread_mutex_trylock(pthread_mutex_t *);
int __VERIFIER_nondet_int(void);

int x;
int y;
pthread_mutex_t mutex;
int seen;
int seen4;

void *thread1(void *raw) {
  int r0 = 0;
  x = 1;
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  r0 = y;
  seen = r0;
  return 0;
}

void *thread2(void *raw) {
  int r0 = 0;
  y = 1;
  (void)(pthread_mutex_trylock(&mutex) == 0);
  r0 = x;
  seen4 = r0;
  return 0;
}

int main(void) {
  pthread_t t[6];
  pthread_mutex_lock(&mutex);
  pthread_create(&t[1], 0, thread2, (void *)(long)1);
  pthread_create(&t[0], 0, thread1, (void *)(long)0);
  x = 1;
  pthread_join(t[1], 0);
  pthread_join(t[0], 0);
  switch (__VERIFIER_nondet_int()) {
  case 0: assert(!(seen == 0 && seen4 == 0)); break; // fails: tso pso rmo armv8
  case 1: assert(1 == 0); break; // fails: all
  }
  return 0;
}
