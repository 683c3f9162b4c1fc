// A labelled statement runs as a thread, with the values that its variables had then.
int cells[2], done;
static void set(int index, int *also) { cells[index] = 1; *also = 1; __sync_fetch_and_add(&done, 1); }

int main(void) {
  int shared = 0;
  for (int i = 0; i < 2; i++) {
    __CPROVER_ASYNC_1: set(i, &shared);
  }
  __CPROVER_assert(cells[1], "not yet"); // fails: all
  __CPROVER_assume(__atomic_load_n(&done, __ATOMIC_ACQUIRE) == 2);
  __CPROVER_assert(cells[0] && cells[1] && shared, "both have run"); // holds
}
