// flags: -- --target=powerpc-linux-gnu
// Sizes, byte order, bit-field order and the sign of `char` are the target's.
void __VERIFIER_assert(int);
unsigned long strlen(const char *);

union { struct { unsigned high : 4, low : 4; } bits; unsigned char byte; } nibbles = {{1, 2}};

int main(void) {
  union { unsigned whole; unsigned char bytes[4]; } word = {0x01020304};
  __VERIFIER_assert(sizeof(long) == 4 && (char)-1 > 0 && word.bytes[0] == 1); // holds
  nibbles.bits.low++;
  __VERIFIER_assert(nibbles.byte == 0x13 && strlen("four") == 4); // holds
  __VERIFIER_assert(word.bytes[0] == 4); // fails: all
}
