// A sleep that is not interrupted does not write the time that is left.
#include <assert.h>
#include <errno.h>
#include <time.h>

int main(void) {
  struct timespec pause = {0, 1000};
  assert(nanosleep(&pause, &pause) == 0 && pause.tv_nsec == 1000); // holds
  pause.tv_nsec *= 1000000;
  assert(nanosleep(&pause, &pause) == -1 && errno == EINVAL); // holds
  assert(errno == 0); // fails: all
}
