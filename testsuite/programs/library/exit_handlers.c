// Handlers run at exit, latest first.
#include <assert.h>
#include <stdlib.h>

static int stage;
static void early(void) { stage++; }
static void late(void) {
  assert(stage == 2); // holds
  assert(stage == 1); // fails: all
}

int main(void) {
  atexit(late);
  atexit(early);
  stage = 1;
  exit(0);
  assert(0); // holds
}
