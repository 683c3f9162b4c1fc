// A lock that another thread frees protects nothing.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int g;

void *writer(void *unused) {
    pthread_mutex_lock(&lock);
    g = 1;
    g = 0;
    pthread_mutex_unlock(&lock);
    return 0;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, 0, writer, 0);
    pthread_mutex_init(&lock, 0);
    pthread_mutex_lock(&lock);
    assert(g == 0); // fails: all
}
