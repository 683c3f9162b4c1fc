/* Sets of signals. A thread's mask is not kept: it matters only to handlers. */

/* The first 64 bits of a `sigset_t`, which are all that glibc uses. */
typedef unsigned long long set;

#define BIT(signal) (1ull << ((signal) - 1))

/* The library keeps two signals for itself. */
#define RESERVED (BIT(32) | BIT(33))

enum { SIG_SETMASK = 2 };

static int exists(int signal) { return signal >= 1 && signal <= 64; }
static int is_public(int signal) { return exists(signal) && signal != 32 && signal != 33; }

MODEL int sigemptyset(set *signals) { return signals ? *signals = 0, 0 : FAIL(EINVAL); }
MODEL int sigfillset(set *signals) { return signals ? *signals = ~RESERVED, 0 : FAIL(EINVAL); }

MODEL int sigaddset(set *signals, int signal) {
  return signals && is_public(signal) ? *signals |= BIT(signal), 0 : FAIL(EINVAL);
}

MODEL int sigdelset(set *signals, int signal) {
  return signals && is_public(signal) ? *signals &= ~BIT(signal), 0 : FAIL(EINVAL);
}

MODEL int sigismember(const set *signals, int signal) {
  return signals && exists(signal) ? (*signals & BIT(signal)) != 0 : FAIL(EINVAL);
}

MODEL int pthread_sigmask(unsigned how, const set *signals, set *old) {
  if (signals && how > SIG_SETMASK)
    return EINVAL;
  if (old)
    *old = __espalier_from_system("pthread_sigmask");
  return 0;
}

MODEL int sigprocmask(int how, const set *signals, set *old) {
  return pthread_sigmask(how, signals, old) ? FAIL(EINVAL) : 0;
}
