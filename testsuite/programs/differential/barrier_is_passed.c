// Among the states of tso, an arrival that waits in the store buffer has succeeded.
// flags: --explain
void __assert_fail(const char *, const char *, unsigned, const char *);
#define assert(c) ((c) ? (void)0 : __assert_fail(#c, __FILE__, __LINE__, __func__))
typedef unsigned long pthread_t;
typedef union { char size[32]; long align; } pthread_barrier_t;
int pthread_barrier_init(pthread_barrier_t *, const void *, unsigned);
int pthread_barrier_wait(pthread_barrier_t *);
int pthread_create(pthread_t *, const void *, void *(*)(void *), void *);
int pthread_join(pthread_t, void **);

int x;
int y;
pthread_barrier_t barrier;

void *thread1(void *raw) {
  int r0 = 0;
  x = 1;
  r0 = y;
  return 0;
}

void *thread2(void *raw) {
  int r0 = 0;
  y = 1;
  pthread_barrier_wait(&barrier);
  r0 = x;
  return 0;
}

int main(void) {
  pthread_t t[6];
  pthread_barrier_init(&barrier, 0, 1);
  pthread_create(&t[0], 0, thread1, (void *)(long)0);
  pthread_create(&t[1], 0, thread2, (void *)(long)1);
  pthread_join(t[0], 0);
  pthread_join(t[1], 0);
  assert(y == x); // holds
  return 0;
}
