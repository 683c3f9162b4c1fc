// flags: -- --target=x86_64-linux-gnu
// What x86's atomic instructions compute, with their flags and with accesses of mixed sizes.
void __VERIFIER_assert(int);

unsigned word = 5, bitmap[2];

int main(void) {
  unsigned value = 3;
  _Bool flag;
  __asm__("lock; xaddl %0, %1" : "+r"(value), "+m"(word) : : "memory", "cc");
  __VERIFIER_assert(value == 5 && word == 8); // holds
  __asm__("xchg %[cell], %[new]" : [new] "=r"(value), [cell] "+m"(word) : "0"(0xffffu));
  __VERIFIER_assert(value == 8 && word == 0xffff); // holds
  __asm__("lock incw %0; setz %1" : "+m"(*(unsigned short *)&word), "=q"(flag));
  __VERIFIER_assert(flag && word == 0); // holds
  __asm__("lock cmpxchgl %3, %0" : "+m"(word), "=@ccz"(flag), "+a"(value) : "r"(7));
  __VERIFIER_assert(!flag && value == 0 && word == 0); // holds
  __asm__("lock\n\tcmpxchgl %2, %0\n\tsete %1" : "+m"(word), "=a"(flag) : "q"(7), "a"(value));
  __VERIFIER_assert(flag && word == 7); // holds
  __asm__("lock btsl %2, %0; setc %1" : "+m"(bitmap), "=q"(flag) : "r"(33));
  __VERIFIER_assert(!flag && bitmap[0] == 0 && bitmap[1] == 2); // holds
  __asm__("lock negl %0; movl 4(%2), %1" : "+m"(word), "=r"(value) : "r"(bitmap));
  __VERIFIER_assert(word == -7u && value == 2); // holds
  __asm__("" : "+r"(value));
  __VERIFIER_assert(value != 2); // fails: all
}
