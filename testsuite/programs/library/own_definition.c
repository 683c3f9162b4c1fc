// The user's definition of a library function wins, but not that of an assertion.
static unsigned long strlen(const char *text) { return 7; }
void reach_error(void) {}

int main(void) {
  if (strlen("") != 7) reach_error(); // holds
  reach_error(); // fails: all
}
