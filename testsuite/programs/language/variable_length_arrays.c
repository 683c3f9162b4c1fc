// A length is fixed when its declaration is reached.
#include <assert.h>

static int corner(int rows, int columns, int grid[rows][columns]) { return grid[rows - 1][columns - 1]; }

int main(void) {
  int n = 2, m = 3;
  typedef short row[m++];
  int grid[n][m];
  row pair[2];
  n = m = 0;
  assert(sizeof grid == 32 && sizeof grid[0] == 16 && sizeof(row) == 6 && sizeof pair == 12); // holds
  grid[1][3] = 9;
  assert(corner(2, 4, grid) == 9 && &grid[1][0] - &grid[0][0] == 4); // holds
  int (*view)[n + 2] = (int (*)[n + 2])grid;
  assert(view[3][1] == 9 && sizeof(int[n + 5]) == 20); // holds
  assert(grid[0][0] == 0); // fails: all
}
