/* <stdlib.h>, <stdio.h> and <math.h>, beyond allocation and the table of effects. */

enum { MAX_EXIT_HANDLERS = 32 };

typedef int comparison(const void *, const void *);

static void (*exit_handlers[MAX_EXIT_HANDLERS])(void);
static unsigned exit_handler_count;

MODEL int atexit(void (*handler)(void)) {
  unsigned index = __espalier_give(&exit_handler_count, 1);
  if (index >= MAX_EXIT_HANDLERS)
    __espalier_unsupported("more than 32 exit handlers");
  exit_handlers[index] = handler;
  return 0;
}

MODEL int on_exit(void) {
  __espalier_unsupported("`on_exit`");
  return 0;
}

MODEL void __espalier_run_exit_handlers(void) {
  for (unsigned count; (count = exit_handler_count) > 0;) {
    exit_handler_count = count - 1;
    void (*handler)(void) = exit_handlers[count - 1];
    if (handler)
      handler();
  }
}

MODEL void __espalier_refuse_exit_handlers(void) {
  if (exit_handler_count)
    __espalier_unsupported("`atexit` between two destructors");
}

MODEL int abs(int n) { return n < 0 ? -n : n; }
MODEL long labs(long n) { return n < 0 ? -n : n; }
MODEL long long llabs(long long n) { return n < 0 ? -n : n; }
MODEL long long imaxabs(long long n) { return n < 0 ? -n : n; }

MODEL int atoi(const char *text) {
  while (*text == ' ' || (*text >= '\t' && *text <= '\r'))
    text++;
  int sign = *text == '-' ? -1 : 1, number = 0;
  if (*text == '-' || *text == '+')
    text++;
  for (char c; (c = *text) >= '0' && c <= '9'; text++)
    number = number * 10 + (c - '0');
  return sign * number;
}

/* Swaps in the widest unit that fits, so that pointers and numbers stay whole. */
#define SWAP_AS(type)                                                                              \
  for (size_t at = 0; at < size; at += sizeof(type)) {                                             \
    type kept = *(type *)(a + at);                                                                 \
    *(type *)(a + at) = *(type *)(b + at);                                                         \
    *(type *)(b + at) = kept;                                                                      \
  }

static void swap(char *a, char *b, size_t size) {
  if (size % sizeof(void *) == 0)
    SWAP_AS(void *)
  else if (size % sizeof(int) == 0)
    SWAP_AS(int)
  else
    SWAP_AS(char)
}

/* An insertion sort, in which equal elements end in any order. */
MODEL void qsort(char *base, size_t count, size_t size, comparison *compare) {
  for (size_t sorted = 1; sorted < count; sorted++) {
    for (size_t i = sorted; i > 0; i--) {
      char *left = base + (i - 1) * size, *right = left + size;
      int order = compare(left, right);
      if (order < 0 || (order == 0 && __espalier_choice()))
        break;
      swap(left, right, size);
    }
  }
}

/* Of several matches, any may be found. */
MODEL void *bsearch(const void *key, char *base, size_t count, size_t size, comparison *compare) {
  char *found = NULL;
  for (size_t i = 0; i < count; i++)
    if (compare(key, base + i * size) == 0 && (!found || __espalier_choice()))
      found = base + i * size;
  return found;
}

int fgetc(void *stream);

MODEL char *fgets(char *line, int size, void *stream) {
  int length = 0, c = 0;
  while (length < size - 1 && c != '\n' && (c = fgetc(stream)) >= 0)
    line[length++] = c;
  /* After an error, unlike at the end of the file, what was read is given up. */
  if (size < 1 || (c < 0 && (length == 0 || __espalier_from_system("fgets"))))
    return NULL;
  line[length] = 0;
  return line;
}

/* From 2^52 on, every double is whole. A zero keeps its sign. */
MODEL double trunc(double x) {
  if (x > -1 && x < 1)
    return x * 0;
  return x > -0x1p52 && x < 0x1p52 ? (long long)x : x;
}

MODEL double floor(double x) {
  double whole = trunc(x);
  return whole > x ? whole - 1 : whole;
}

MODEL double ceil(double x) {
  double whole = trunc(x);
  return whole < x ? whole + 1 : whole;
}

MODEL float truncf(float x) { return trunc(x); }
MODEL float floorf(float x) { return floor(x); }
MODEL float ceilf(float x) { return ceil(x); }
