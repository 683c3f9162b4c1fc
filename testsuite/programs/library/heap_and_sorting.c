#include <assert.h>
#include <stdlib.h>

static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

int main(void) {
  int *numbers = calloc(2, sizeof *numbers);
  numbers[0] = 5;
  numbers = realloc(numbers, 3 * sizeof *numbers);
  numbers[2] = 3;
  qsort(numbers, 3, sizeof *numbers, ascending);
  assert(numbers[0] == 0 && numbers[1] == 3 && numbers[2] == 5); // holds
  assert(bsearch(&(int){3}, numbers, 3, sizeof *numbers, ascending) == numbers + 1); // holds
  free(numbers);
  assert(*(int *)malloc(sizeof(int)) == 0); // fails: all
}
