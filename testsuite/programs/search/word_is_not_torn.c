// A word that is also read by halves is still stored and loaded whole.
#include <assert.h>
#include <pthread.h>
union { volatile unsigned word; volatile unsigned short half[2]; } u;
void *set(void *_) { u.word = 0x10001; return 0; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, set, 0);
  unsigned word = u.word;
  assert(word == 0 || word == 0x10001); // holds
  unsigned low = u.half[0], high = u.half[1];
  assert(low == high); // fails: all
  return 0;
}
