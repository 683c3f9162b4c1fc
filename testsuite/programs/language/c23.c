// C23 is accepted without a flag.
#include <assert.h>

constexpr int limit = 3;
enum small : unsigned char { TOP = 255 };

int main() {
  auto pointer = (int *)nullptr;
  bool yes = true;
  typeof_unqual(limit) copy = limit + 0b1'0;
  struct { int a[2]; } empty = {};
  unsigned _BitInt(5) bits = 30;
  _BitInt(7) negative = 100;
  bits += 3;
  [[maybe_unused]] enum small top = TOP;
  goto declared;
declared:
  int sum = copy + empty.a[1];
  assert(!pointer && yes && sum == 5 && sizeof top == 1 && bits == 1 && negative == -28); // holds
  assert(pointer != nullptr); // fails: all
}
