// flags: --check bounds
// What the library reads can be freed under it. A string from outside hides no failure after it.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
void *greet(void *name) {
  printf("%*d %s\n", 2, 1, (char *)name); // fails: all
  return 0;
}
int main(void) {
  pthread_t greeter;
  char *name = strdup("you"), *volatile none = 0;
  printf("%s %s %.0s\n", name, none, name + 4); // holds
  pthread_create(&greeter, 0, greet, name);
  free(name);
  puts(strerror(1));
  assert(none); // fails: all
}
