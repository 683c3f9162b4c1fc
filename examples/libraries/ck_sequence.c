// Concurrency Kit's sequence lock: a reader that need not retry has seen a whole update.
// flags: --model sc,tso
#include <assert.h>
#include <ck_sequence.h>
#include <pthread.h>

static ck_sequence_t sequence = CK_SEQUENCE_INITIALIZER;
static int low, high;

static void *writer(void *unused) {
  ck_sequence_write_begin(&sequence);
  ck_pr_store_int(&low, 1);
  ck_pr_store_int(&high, 1);
  ck_sequence_write_end(&sequence);
  return NULL;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, writer, NULL);
  unsigned version = ck_sequence_read_begin(&sequence);
  int seen_low = ck_pr_load_int(&low);
  int seen_high = ck_pr_load_int(&high);
  if (!ck_sequence_read_retry(&sequence, version))
    assert(seen_low == seen_high); // holds
  else
    assert(seen_low == seen_high); // fails: all
}
