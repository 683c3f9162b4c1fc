// What each atomic built-in and operator computes.
#include <assert.h>
#include <stdatomic.h>

struct pair { short a, b; };
int cells[4];
_Atomic int number = 5;
_Atomic(int *) pointer = cells;
_Atomic struct pair pair;
_Atomic double real;
atomic_flag flag = ATOMIC_FLAG_INIT;
unsigned plain = 12;

static int load(atomic_int *from, memory_order order) { return atomic_load_explicit(from, order); }

int main(void) {
  assert(number++ == 5 && (number *= 2) == 12 && (number -= 2) == 10 && atomic_fetch_or(&number, 1) == 10); // holds
  int expected = 0;
  assert(!atomic_compare_exchange_strong(&number, &expected, 1) && expected == 11); // holds
  assert(atomic_compare_exchange_strong(&number, &expected, 1) && load(&number, memory_order_acquire) == 1); // holds
  assert(atomic_fetch_add(&pointer, 2) == cells && ++pointer == cells + 3); // holds
  pair = (struct pair){1, 2};
  struct pair old = atomic_exchange(&pair, ((struct pair){3, 4})), now = pair;
  real += 1.5;
  assert(old.b == 2 && now.a == 3 && real == 1.5); // holds
  assert(!atomic_flag_test_and_set(&flag) && atomic_flag_test_and_set(&flag)); // holds

  unsigned in = 3, out;
  assert(__atomic_nand_fetch(&plain, 10, __ATOMIC_RELAXED) == ~8u); // holds
  __atomic_exchange(&plain, &in, &out, __ATOMIC_ACQ_REL);
  assert(out == ~8u && __sync_add_and_fetch(&plain, 4) == 7 && __sync_fetch_and_and(&plain, 5) == 7); // holds
  assert(__sync_val_compare_and_swap(&plain, 4, 0) == 5 && __sync_bool_compare_and_swap(&plain, 5, 6)); // holds
  assert(__sync_lock_test_and_set(&plain, 1) == 6 && (__sync_lock_release(&plain), plain == 0)); // holds
  expected = 1;
  assert(atomic_compare_exchange_weak(&number, &expected, 2)); // fails: all
}
