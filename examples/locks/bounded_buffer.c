// A buffer under a mutex and condition variables, with any number of producers and consumers.
#include <assert.h>
#include <pthread.h>

enum { CAPACITY = 64 };
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int used, room = CAPACITY;

static void *producer(void *unused) {
  for (;;) {
    pthread_mutex_lock(&mutex);
    while (room == 0) pthread_cond_wait(&changed, &mutex);
    assert(used < CAPACITY); // holds
    used++;
    room--;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&mutex);
  }
}

static void *consumer(void *unused) {
  for (;;) {
    pthread_mutex_lock(&mutex);
    while (used == 0) pthread_cond_wait(&changed, &mutex);
    assert(room < CAPACITY); // holds
    used--;
    room++;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&mutex);
  }
}

int main(void) {
  for (;;) {
    pthread_t thread;
    pthread_create(&thread, NULL, producer, NULL);
    pthread_create(&thread, NULL, consumer, NULL);
  }
}
