// Each length in the operand of `sizeof` counts once, whatever its form.
#include <assert.h>

typedef short cell;

int main(void) {
  int rows = 3, columns = 5;
  assert(sizeof(int[rows]) == 12); // holds
  assert(sizeof(int[rows][2]) == 24 && sizeof(int[2][rows]) == 24); // holds
  assert(sizeof(cell[rows][columns]) == 30 && sizeof(char[rows][rows]) == 9); // holds
  assert(sizeof(char[rows++]) == 3 && rows == 4); // holds
  assert(sizeof(char[rows]) == 16); // fails: all
}
