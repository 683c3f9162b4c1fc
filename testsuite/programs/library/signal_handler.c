// A handler's assertions must not be proved unreachable.
#include <assert.h>
#include <signal.h>

static void handler(int number) {
  assert(0); // fails: all (may be unknown)
}

int main(void) {
  signal(SIGINT, handler);
  raise(SIGINT);
}
