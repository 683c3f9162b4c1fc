// Structs travel by address, variable arguments in one object, and outside functions stay outside.
struct pair { int first; long second; };
extern struct pair outside;
void unknown(void *);

static struct pair same(struct pair pair, ...) { return pair; }

int main(int argc, char **argv) {
  struct pair copy = same(outside, argc);
  unknown(&copy);
}
