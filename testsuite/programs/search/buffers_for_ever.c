// Under tso the stores of an endless loop queue up in order, and the states are still finite.
#include <assert.h>
#include <pthread.h>
int letter, full;
void *post(void *_) {
  for (int n = 1;; n = n % 3 + 1) {
    while (full) {}
    letter = n;
    full = 1;
  }
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, post, 0);
  for (int n = 1;; n = n % 3 + 1) {
    while (!full) {}
    assert(letter == n); // fails: pso rmo armv8
    full = 0;
  }
}
