// Only operands that conflict are lowered in both orders.
int x, y;

static int set(void) { return x = 1; }

int main(void) {
  int commutes = y + set();
  return x - set();
}
