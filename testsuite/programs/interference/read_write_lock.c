// Readers exclude writers, but not each other.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
int guarded, careless;

void *worker(void *unused) {
    pthread_rwlock_wrlock(&lock);
    guarded = 1;
    guarded = 0;
    pthread_rwlock_unlock(&lock);
    pthread_rwlock_rdlock(&lock);
    careless = 1;
    careless = 0;
    pthread_rwlock_unlock(&lock);
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, worker, 0);
    pthread_rwlock_rdlock(&lock);
    assert(guarded == 0);  // holds
    assert(careless == 0); // fails: all
}
