// flags: --no-search
// A pointer that is written to a pipe, or printed, can come back.
#include <assert.h>
#include <stdio.h>
#include <unistd.h>

int piped, printed, kept;

int main(void) {
  int ends[2], *sent = &piped, *received;
  char text[32];
  pipe(ends);
  write(ends[1], &sent, sizeof sent);
  read(ends[0], &received, sizeof received);
  *received = 1;
  assert(piped == 0); // fails: all
  sprintf(text, "%p", (void *)&printed);
  sscanf(text, "%p", (void **)&received);
  *received = 1;
  assert(printed == 0); // fails: all
  assert(kept == 0); // holds
}
