// flags: -- --target=x86_64-linux-gnu
// A `cmpxchg` that swaps does not write its accumulator, so it does not clear the upper half.
void __VERIFIER_assert(int condition);

unsigned word = 1;

static unsigned long swap(unsigned long expected) {
  __asm__ volatile("lock cmpxchgl %2, %1" : "+a"(expected), "+m"(word) : "r"(2) : "memory", "cc");
  return expected;
}

int main(void) {
  __VERIFIER_assert(swap(0x500000001) == 0x500000001); // holds
  __VERIFIER_assert(swap(0x500000001) == 2); // holds
  __VERIFIER_assert(word == 1); // fails: all
}
