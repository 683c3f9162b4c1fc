// A narrower store is a source too, and is hidden by a later whole one.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

union { int word; char byte[4]; } early, late;
atomic_int ready;
void *one(void *_) {
  early.byte[1] = 1;
  early.word = 5;
  late.word = 5;
  late.byte[1] = 1;
  ready = 1;
  return 0;
}
void *two(void *_) {
  if (ready) {
    assert(early.word == 5); // holds
    assert(late.word == 5); // fails: all
  }
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
