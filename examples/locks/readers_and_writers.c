// A lock whose word counts its readers, or is -1 for a writer. The proof assumes that fewer than
// 2^30 threads read at once.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_int users;
static int updating;

static void *reader(void *unused) {
  for (;;) {
    int seen = atomic_load_explicit(&users, memory_order_relaxed);
    if (seen < 0 || !atomic_compare_exchange_weak_explicit(&users, &seen, seen + 1,
                                                           memory_order_acquire,
                                                           memory_order_relaxed))
      continue;
    assert(!updating); // holds
    atomic_fetch_sub_explicit(&users, 1, memory_order_release);
  }
}

static void *writer(void *unused) {
  for (;;) {
    int nobody = 0;
    if (!atomic_compare_exchange_weak_explicit(&users, &nobody, -1, memory_order_acquire,
                                               memory_order_relaxed))
      continue;
    updating = 1;
    updating = 0;
    atomic_store_explicit(&users, 0, memory_order_release);
  }
}

int main(void) {
  for (;;) {
    pthread_t thread;
    pthread_create(&thread, NULL, reader, NULL);
    pthread_create(&thread, NULL, writer, NULL);
  }
}
