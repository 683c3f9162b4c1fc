// A thread whose function has no body may call what its argument leads to, any number of times.
// flags: --no-search
#include <assert.h>
#include <pthread.h>

void *serve(void *);
int calls, untouched;
void handle(void) {
  assert(calls < 2); // fails: all
  calls++;
}
void (*handlers[])(void) = {handle};
int main(void) {
  pthread_t server;
  void *result;
  pthread_create(&server, 0, serve, handlers);
  pthread_join(server, &result);
  assert(untouched == 0); // holds
  if (__VERIFIER_nondet_int())
    assert(calls == 0); // fails: all
  else if (__VERIFIER_nondet_int())
    assert(calls != 0); // fails: all
  else
    assert(!result); // fails: all
}
