/* <string.h> and <ctype.h>, in the C locale. */

typedef unsigned char byte;

/* Any number with the sign of the difference: C promises no more. */
int __espalier_positive(void);

void *__espalier_room_for_copy(size_t bytes);

static int ordering(int left, int right) {
  return left == right ? 0 : left < right ? -__espalier_positive() : __espalier_positive();
}

static int lower(int c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; }

static size_t length(const char *text, size_t limit) {
  size_t count = 0;
  while (count < limit && text[count])
    count++;
  return count;
}

static int compare(const byte *left, const byte *right, size_t limit, int folds) {
  for (size_t i = 0; i < limit; i++) {
    int a = left[i], b = right[i];
    if (folds)
      a = lower(a), b = lower(b);
    if (a != b || !a)
      return ordering(a, b);
  }
  return 0;
}

/* Copies at most `limit` characters and a terminator, and gives the address of that. */
static char *append(char *to, const char *from, size_t limit) {
  size_t i = 0;
  for (char c; i < limit && (c = from[i]); i++)
    to[i] = c;
  to[i] = 0;
  return to + i;
}

static char *find(const char *text, char wanted) {
  for (size_t i = 0;; i++) {
    char c = text[i];
    if (c == wanted)
      return (char *)text + i;
    if (!c)
      return NULL;
  }
}

/* The number of leading characters that are in `set` if `inside`, or not in it otherwise. */
static size_t run(const char *text, const char *set, int inside) {
  size_t i = 0;
  for (char c; (c = text[i]) && (find(set, c) != NULL) == inside;)
    i++;
  return i;
}

MODEL size_t strlen(const char *text) {
  size_t count = 0;
  while (text[count])
    count++;
  return count;
}

MODEL size_t strnlen(const char *text, size_t limit) { return length(text, limit); }
MODEL int strcmp(const byte *a, const byte *b) { return compare(a, b, -1, 0); }
MODEL int strncmp(const byte *a, const byte *b, size_t limit) { return compare(a, b, limit, 0); }
MODEL int strcasecmp(const byte *a, const byte *b) { return compare(a, b, -1, 1); }
MODEL int strncasecmp(const byte *a, const byte *b, size_t limit) { return compare(a, b, limit, 1); }
MODEL char *stpcpy(char *to, const char *from) { return append(to, from, -1); }
MODEL char *strcpy(char *to, const char *from) { return append(to, from, -1), to; }
MODEL char *strcat(char *to, const char *from) { return append(to + strlen(to), from, -1), to; }
MODEL char *strchr(const char *text, int wanted) { return find(text, wanted); }
MODEL size_t strspn(const char *text, const char *set) { return run(text, set, 1); }
MODEL size_t strcspn(const char *text, const char *set) { return run(text, set, 0); }

MODEL char *strncat(char *to, const char *from, size_t limit) {
  return append(to + strlen(to), from, limit), to;
}

MODEL char *strncpy(char *to, const char *from, size_t size) {
  char c = 1;
  for (size_t i = 0; i < size; i++)
    to[i] = c = c ? from[i] : 0;
  return to;
}

MODEL char *strndup(const char *text, size_t limit) {
  size_t count = length(text, limit);
  char *copy = __espalier_room_for_copy(count + 1);
  if (copy)
    append(copy, text, count);
  return copy;
}

MODEL char *strdup(const char *text) { return strndup(text, -1); }

MODEL char *strrchr(const char *text, int wanted) {
  for (size_t i = strlen(text) + 1; i-- > 0;)
    if (text[i] == (char)wanted)
      return (char *)text + i;
  return NULL;
}

MODEL char *strpbrk(const char *text, const char *set) {
  text += run(text, set, 0);
  return *text ? (char *)text : NULL;
}

MODEL char *strstr(const byte *text, const byte *wanted) {
  for (size_t count = strlen((const char *)wanted); compare(text, wanted, count, 0); text++)
    if (!*text)
      return NULL;
  return (char *)text;
}

MODEL char *strtok_r(char *text, const char *separators, char **rest) {
  char *start = text ? text : *rest;
  start += run(start, separators, 1);
  char *end = start + run(start, separators, 0);
  *rest = *end ? (*end = 0, end + 1) : end;
  return start == end ? NULL : start;
}

MODEL char *strtok(char *text, const char *separators) {
  static char *rest;
  return strtok_r(text, separators, &rest);
}

MODEL int memcmp(const byte *left, const byte *right, size_t size) {
  for (size_t i = 0; i < size; i++) {
    int a = left[i], b = right[i];
    if (a != b)
      return ordering(a, b);
  }
  return 0;
}

MODEL int bcmp(const byte *left, const byte *right, size_t size) { return memcmp(left, right, size); }

MODEL void *memchr(const byte *block, int wanted, size_t size) {
  for (size_t i = 0; i < size; i++)
    if (block[i] == (byte)wanted)
      return (byte *)block + i;
  return NULL;
}

/* Glibc takes a negative `char` other than EOF as the same byte unsigned. */
static int as_byte(int c) { return c >= -128 && c < -1 ? c + 256 : c; }

MODEL int tolower(int c) { return lower(as_byte(c)); }
MODEL int toupper(int c) { return c >= 'a' && c <= 'z' ? c - 'a' + 'A' : as_byte(c); }

/* glibc's macros look characters up in a table with these bits, which are swapped on a
   little-endian machine. */
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define BIT(n) (1 << (n))
#else
#define BIT(n) (1 << ((n) + 8) % 16)
#endif

enum {
  UPPER = BIT(0), LOWER = BIT(1), ALPHA = BIT(2), DIGIT = BIT(3), HEX = BIT(4), SPACE = BIT(5),
  PRINT = BIT(6), GRAPH = BIT(7), BLANK = BIT(8), CONTROL = BIT(9), PUNCT = BIT(10), ALNUM = BIT(11),
  MARK = PUNCT | GRAPH | PRINT,
  LETTER = ALPHA | ALNUM | GRAPH | PRINT,
};

#define FROM(first, last) [128 + first ... 128 + last]

static const unsigned short classes[384] = {
  FROM(0, 31) = CONTROL, FROM(127, 127) = CONTROL, FROM('\n', '\r') = CONTROL | SPACE,
  FROM('\t', '\t') = CONTROL | SPACE | BLANK, FROM(' ', ' ') = SPACE | BLANK | PRINT,
  FROM('!', '~') = MARK, FROM('0', '9') = DIGIT | HEX | ALNUM | GRAPH | PRINT,
  FROM('A', 'F') = UPPER | LETTER | HEX, FROM('G', 'Z') = UPPER | LETTER,
  FROM('a', 'f') = LOWER | LETTER | HEX, FROM('g', 'z') = LOWER | LETTER,
};

MODEL const unsigned short *const *__ctype_b_loc(void) {
  static const unsigned short *const table = classes + 128;
  return &table;
}

MODEL int isalnum(int c) { return classes[128 + c] & ALNUM; }
MODEL int isalpha(int c) { return classes[128 + c] & ALPHA; }
MODEL int isblank(int c) { return classes[128 + c] & BLANK; }
MODEL int iscntrl(int c) { return classes[128 + c] & CONTROL; }
MODEL int isdigit(int c) { return classes[128 + c] & DIGIT; }
MODEL int isgraph(int c) { return classes[128 + c] & GRAPH; }
MODEL int islower(int c) { return classes[128 + c] & LOWER; }
MODEL int isprint(int c) { return classes[128 + c] & PRINT; }
MODEL int ispunct(int c) { return classes[128 + c] & PUNCT; }
MODEL int isspace(int c) { return classes[128 + c] & SPACE; }
MODEL int isupper(int c) { return classes[128 + c] & UPPER; }
MODEL int isxdigit(int c) { return classes[128 + c] & HEX; }
