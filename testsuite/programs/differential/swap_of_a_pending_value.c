// The swap's new value waits for a store that overtakes a failed swap, so the search makes the
// stores of its result before the swap itself. No value justifies itself.
void __assert_fail(const char *, const char *, unsigned, const char *);
#define assert(c) ((c) ? (void)0 : __assert_fail(#c, __FILE__, __LINE__, __func__))
typedef unsigned long pthread_t;
int pthread_create(pthread_t *, const void *, void *(*)(void *), void *);
int pthread_join(pthread_t, void **);

int x;
int y;
int seen;
int seen3;
int seen4;

void *thread1(void *raw) {
  int r0 = 0;
  int r1 = 0;
  int expected;
  r0 = x;
  r1 = (expected = 0, __atomic_compare_exchange_n(&y, &expected, (r0 ^ r0) + 1, 1, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED));
  seen = r0;
  seen3 = r1;
  return 0;
}

void *thread2(void *raw) {
  int r0 = 0;
  int expected;
  r0 = (expected = 7, __atomic_compare_exchange_n(&y, &expected, 8, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED), expected);
  x = 1;
  seen4 = r0;
  return 0;
}

int main(void) {
  pthread_t t[6];
  pthread_create(&t[0], 0, thread1, (void *)(long)0);
  pthread_create(&t[1], 0, thread2, (void *)(long)1);
  pthread_join(t[1], 0);
  pthread_join(t[0], 0);
  assert(!(seen == 1 && seen4 == 1)); // fails: rmo armv8
  return 0;
}
