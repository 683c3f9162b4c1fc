// flags: -- -m32
// A copy of a 12-byte `long double` moves all of its bytes.
void assert(int);

struct box { long double number; };
union view { struct box box; char bytes[12]; };

int main(void) {
  union view from = {.bytes = {[8] = 1}}, whole = {.bytes = {0}}, member = {.bytes = {0}};
  whole.box = from.box;
  assert(whole.bytes[8] == 1); // holds
  member.box.number = from.box.number;
  assert(member.bytes[8] == 0); // fails: all (may be unknown)
}
