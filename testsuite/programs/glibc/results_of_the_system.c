// A result stays within what the call can give, and a call that cannot fail leaves `errno` alone.
#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

int main(void) {
  errno = 0;
  srand(getpid());
  assert(errno == 0); // holds
  int file = open("name", O_WRONLY);
  assert(file >= -1); // holds
  assert(write(file, "text", 4) <= 4); // holds
  assert(close(file) <= 0); // holds
  signed char accented = -23;
  assert(tolower(accented) == accented); // fails: all
}
