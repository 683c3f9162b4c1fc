#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

int main(void) {
  char text[16];
  strcat(strcpy(text, "ab"), ",cd");
  assert(strlen(text) == 5 && strcmp(text, "ab,cd") == 0 && strncmp(text, "ac", 2) < 0); // holds
  assert(strchr(text, ',') == text + 2 && strstr(text, "cd") == text + 3 && !strrchr(text, 'x')); // holds
  char *copy = strdup(text);
  assert(strtok(copy, ",") == copy && strtok(NULL, ",") == copy + 3 && !strtok(NULL, ",")); // holds
  memmove(text + 1, text, 3);
  assert(memcmp(text, "aab,d", 6) == 0); // holds
  strncpy(text, "x", 4);
  assert(text[3] == 0 && text[4] == 'd'); // holds
  assert(isdigit('7') && !isalpha('7') && isspace('\n') && toupper('a') == 'A' && atoi(" -42x") == -42); // holds
  free(copy);
  assert(strlen(text) == 2); // fails: all
}
