// A store to `errno` that the program cannot see would order the try before the load.
void __assert_fail(const char *, const char *, unsigned, const char *);
#define assert(c) ((c) ? (void)0 : __assert_fail(#c, __FILE__, __LINE__, __func__))
typedef unsigned long pthread_t;
typedef union { char size[32]; long align; } sem_t;
int pthread_create(pthread_t *, const void *, void *(*)(void *), void *);
int pthread_join(pthread_t, void **);
int sem_init(sem_t *, int, unsigned);
int sem_wait(sem_t *);
int sem_trywait(sem_t *);

int x[2];
sem_t semaphore;
int seen4;

void *thread1(void *raw) {
  x[0] = 1;
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  sem_wait(&semaphore);
  return 0;
}

void *thread2(void *raw) {
  int r0 = 0;
  if ((sem_trywait(&semaphore) == 0) == 0) {
    __asm__ volatile("membar #StoreLoad" ::: "memory");
    r0 = x[0];
  }
  seen4 = r0;
  return 0;
}

int main(void) {
  pthread_t t[6];
  sem_init(&semaphore, 0, 1);
  pthread_create(&t[0], 0, thread1, (void *)(long)0);
  pthread_create(&t[1], 0, thread2, (void *)(long)1);
  pthread_join(t[1], 0);
  pthread_join(t[0], 0);
  assert(seen4 == x[0]); // fails: rmo armv8
  return 0;
}
