// flags: --check null,bounds
// A relaxed decrement lets a use pass the free.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
typedef struct { _Atomic int refs; int bits; unsigned char *material; } KEY;
static int down_ref(_Atomic int *refs) {
    int left = atomic_fetch_sub_explicit(refs, 1, memory_order_relaxed) - 1;
    if (left == 0)
        atomic_thread_fence(memory_order_acquire);
    return left;
}
static void KEY_free(KEY *k) {
    if (k == NULL || down_ref(&k->refs) > 0)
        return;
    free(k->material);
    free(k);
}
static void *user(void *arg) {
    KEY *k = arg;
    int bits = k->bits; // fails: rmo armv8
    KEY_free(k);
    assert(bits == 256);
    return NULL;
}
int main(void) {
    pthread_t t;
    KEY *k = calloc(1, sizeof(*k));
    if (k == NULL) return 1;
    k->material = malloc(32);
    k->bits = 256;
    k->refs = 2;
    pthread_create(&t, NULL, user, k);
    user(k);
    return pthread_join(t, NULL);
}
