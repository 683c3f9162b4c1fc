// A round that reads the initial value changes nothing and is cut off, but one that waits for the
// other thread's store is overtaken by the store after the loop.
void __assert_fail(const char *, const char *, unsigned, const char *);
#define assert(c) ((c) ? (void)0 : __assert_fail(#c, __FILE__, __LINE__, __func__))
typedef unsigned long pthread_t;
int pthread_create(pthread_t *, const void *, void *(*)(void *), void *);
int pthread_join(pthread_t, void **);
int __VERIFIER_nondet_int(void);

int x;
int y;
int seen6;

void *thread2(void *raw) {
  int r0 = 0;
  r0 = __atomic_fetch_sub(&y, 3, __ATOMIC_RELAXED);
  x = r0 + 1;
  return 0;
}

void *thread3(void *raw) {
  int r0 = 0;
  while (__VERIFIER_nondet_int()) {
    r0 = x;
  }
  y = 1;
  seen6 = r0;
  return 0;
}

int main(void) {
  pthread_t t[6];
  pthread_create(&t[0], 0, thread2, (void *)(long)0);
  pthread_create(&t[1], 0, thread3, (void *)(long)1);
  pthread_join(t[0], 0);
  pthread_join(t[1], 0);
  assert(!(seen6 == 2)); // fails: rmo armv8 (may be unknown)
  return 0;
}
