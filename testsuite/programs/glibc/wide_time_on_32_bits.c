// flags: -- --target=i386-linux-gnu
// The nanoseconds lie after the seconds, however wide the program makes those.
typedef long long time_t;
struct timespec { time_t tv_sec; long tv_nsec, padding; };
int nanosleep(const struct timespec *span, struct timespec *left);
void __VERIFIER_assert(int condition);

int main(void) {
  struct timespec valid = {0x7fffffff00000000, 1, -1}, invalid = {0, 1000000000};
  __VERIFIER_assert(nanosleep(&valid, 0) == 0); // holds
  __VERIFIER_assert(nanosleep(&invalid, 0) == 0); // fails: all
}
