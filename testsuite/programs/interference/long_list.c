// A list whose nodes come from many iterations, walked by a loop of unknown length.
// flags: --no-search
#include <assert.h>
#include <stdlib.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

struct node { struct node *next; int value; };

int main(void) {
    struct node *head = 0;
    for (int i = 0; i < 60; i++) {
        struct node *node = calloc(1, sizeof *node);
        *node = (struct node){head, i};
        head = node;
    }
    while (head->next && input()) head = head->next;
    assert(head->value < 60); // holds
    assert(head->value > 0);  // fails: all
}
