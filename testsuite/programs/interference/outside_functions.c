// A function without a body reaches what its arguments do, and nothing else.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

struct request { int *result; void (*done)(void); };
extern void submit(struct request *);
extern void log_number(int);
extern int *lookup(void);

int called, hidden = 1;
void done(void) { called = 1; }

int main(void) {
    int result = 0;
    struct request request = {&result, done};
    submit(&request);
    if (input()) assert(result == 0); // fails: all
    if (input()) assert(called == 0); // fails: all
    result = 1;
    log_number(input());
    assert(result == 1); // holds
    *lookup() = 2;
    assert(hidden == 1); // holds
    assert(result == 1); // fails: all
}
