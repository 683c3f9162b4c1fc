// flags: --check null --malloc-may-fail
#include <stdlib.h>

struct node { int key, value; };

int main(void) {
  struct node *checked = malloc(sizeof *checked), *unchecked = malloc(sizeof *unchecked);
  int *only_an_address = &unchecked->value;
  if (checked) checked->value = 1; // holds
  unchecked->value = 1; // fails: all
}
