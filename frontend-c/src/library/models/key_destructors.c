/* Keys, and the start and end of threads, in a program that gives some key a destructor. */

enum { MAX_KEYS = 32, ROUNDS = 4 };

struct start {
  void *(*function)(void *);
  void *argument;
};

unsigned __espalier_new_key(void);
unsigned __espalier_key_count(void);
int __espalier_create(void *handle, void *attributes, void *function, void *argument);
void __espalier_exit(void *result);
void *__espalier_new(size_t bytes);
void *pthread_getspecific(unsigned key);
int pthread_setspecific(unsigned key, void *value);

static void (*destructors[MAX_KEYS])(void *);

MODEL int pthread_key_create(unsigned *key, void (*destructor)(void *)) {
  unsigned made = __espalier_new_key();
  destructors[made] = destructor;
  *key = made;
  return 0;
}

/* As glibc does, this goes through the keys in order, again while a destructor may have set one. */
static void destroy_values(void) {
  for (int round = 0, again = 1; again && round < ROUNDS; round++) {
    again = 0;
    for (unsigned key = 0, count = __espalier_key_count(); key < count; key++) {
      void *value = pthread_getspecific(key);
      if (!value)
        continue;
      pthread_setspecific(key, NULL);
      void (*destructor)(void *) = destructors[key];
      if (destructor) {
        destructor(value);
        again = 1;
      }
    }
  }
}

static void *thread(struct start *start) {
  void *(*function)(void *) = start->function;
  void *result = function(start->argument);
  destroy_values();
  return result;
}

MODEL int pthread_create(void *handle, void *attributes, void *function, void *argument) {
  struct start *start = __espalier_new(sizeof *start);
  start->function = function;
  start->argument = argument;
  return __espalier_create(handle, attributes, thread, start);
}

MODEL void pthread_exit(void *result) {
  destroy_values();
  __espalier_exit(result);
}
