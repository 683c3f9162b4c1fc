/* The built-in functions that count and move bits. */

typedef unsigned long long wide;

#define BITS(type) (8 * (int)sizeof(type))

static int ones(wide x) {
  x -= x >> 1 & 0x5555555555555555;
  x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
  x = (x + (x >> 4)) & 0x0f0f0f0f0f0f0f0f;
  return (x * 0x0101010101010101 >> 56) % 65;
}

/* The number of bits up to and with the highest one. */
static int width(wide x) {
  x |= x >> 1, x |= x >> 2, x |= x >> 4, x |= x >> 8, x |= x >> 16, x |= x >> 32;
  return ones(x);
}

static int trailing_zeros(wide x) { return ones(~x & (x - 1)); }
static int first_set(wide x) { return x ? trailing_zeros(x) + 1 : 0; }

MODEL int __espalier_popcount(unsigned x) { return ones(x) % 33; }
MODEL int __espalier_popcountl(unsigned long x) { return ones(x); }
MODEL int __espalier_popcountll(wide x) { return ones(x); }
MODEL int __espalier_parity(unsigned x) { return ones(x) & 1; }
MODEL int __espalier_parityl(unsigned long x) { return ones(x) & 1; }
MODEL int __espalier_parityll(wide x) { return ones(x) & 1; }
MODEL int __espalier_clz(unsigned x) { return BITS(x) - width(x) % 33; }
MODEL int __espalier_clzl(unsigned long x) { return BITS(x) - width(x); }
MODEL int __espalier_clzll(wide x) { return BITS(x) - width(x); }
MODEL int __espalier_ctz(unsigned x) { return trailing_zeros(x | 1ull << BITS(x)) % 33; }
MODEL int __espalier_ctzl(unsigned long x) { return trailing_zeros(x); }
MODEL int __espalier_ctzll(wide x) { return trailing_zeros(x); }
MODEL int ffs(unsigned x) { return first_set(x) % 33; }
MODEL int ffsl(unsigned long x) { return first_set(x); }
MODEL int ffsll(wide x) { return first_set(x); }

MODEL unsigned __espalier_rotateleft32(unsigned x, unsigned n) { return x << n % 32 | x >> -n % 32; }
MODEL unsigned __espalier_rotateright32(unsigned x, unsigned n) { return x >> n % 32 | x << -n % 32; }
MODEL wide __espalier_rotateleft64(wide x, wide n) { return x << n % 64 | x >> -n % 64; }
MODEL wide __espalier_rotateright64(wide x, wide n) { return x >> n % 64 | x << -n % 64; }

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define NETWORK(bits, x) (x)
#else
#define NETWORK(bits, x) __builtin_bswap##bits(x)
#endif

MODEL unsigned htonl(unsigned x) { return NETWORK(32, x); }
MODEL unsigned ntohl(unsigned x) { return NETWORK(32, x); }
MODEL unsigned short htons(unsigned short x) { return NETWORK(16, x); }
MODEL unsigned short ntohs(unsigned short x) { return NETWORK(16, x); }
