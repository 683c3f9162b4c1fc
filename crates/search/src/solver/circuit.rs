//! Turns terms into clauses. Float arithmetic may give anything, so a solution has to be tried out.

use espalier_ir::{BinaryOp, FloatOp, Ty};
use rustc_hash::FxHashMap;

use super::term::{Term, TermId, Terms};

/// A literal, as the SAT solver numbers them.
type Bit = i32;
/// The bits of a number, least significant first.
type Word = Vec<Bit>;

const TRUE: Bit = 1;
const FALSE: Bit = -1;

pub(super) struct Circuit {
    /// The clauses, each ended by 0.
    pub clauses: Vec<Bit>,
    pub words: FxHashMap<TermId, Word>,
    variables: Bit,
}

impl Circuit {
    pub fn new() -> Circuit {
        Circuit { clauses: vec![TRUE, 0], words: FxHashMap::default(), variables: 1 }
    }

    /// Adds a term whose operands have been added.
    pub fn add(&mut self, terms: &Terms, id: TermId) {
        let (ty, term) = terms.get(id);
        let operand = |id: TermId| (terms.get(id).0, self.words[&id].clone());
        let word = match term {
            Term::Symbol(_) | Term::ToFloat(..) => self.unknown(ty.bits.into()),
            Term::Constant(bits) => constant(bits, ty.bits.into()),
            Term::Cast(a) => resize(&self.words[&a], terms.get(a).0.signed, ty.bits.into()),
            Term::Binary(op, a, b) => {
                let ((ty, a), (_, b)) = (operand(a), operand(b));
                self.binary(op, ty, &a, &b)
            }
            Term::Defined(op, a, b) => {
                let ((ty, a), (_, b)) = (operand(a), operand(b));
                vec![self.defined(op, ty, &a, &b)]
            }
        };
        self.words.insert(id, resize(&word, false, ty.bits.into()));
    }

    /// Demands that a term be other than zero, or zero.
    pub fn require(&mut self, id: TermId, nonzero: bool) {
        let bit = self.any(&self.words[&id].clone());
        self.clauses.extend([if nonzero { bit } else { -bit }, 0]);
    }

    fn binary(&mut self, op: BinaryOp, ty: Ty, a: &[Bit], b: &[Bit]) -> Word {
        use BinaryOp::*;
        match op {
            Add | AddExact | Offset => self.sum(a, b, FALSE).0,
            Sub | SubExact => self.sum(a, &not(b), TRUE).0,
            Mul | MulExact => self.product(a, b),
            Div | Rem => {
                let sign = |word: &[Bit]| if ty.signed { word[word.len() - 1] } else { FALSE };
                let (x, y) = (self.negate_if(sign(a), a), self.negate_if(sign(b), b));
                let (quotient, remainder) = self.divide(&x, &y);
                let differ = self.xor(sign(a), sign(b));
                if op == Div {
                    self.negate_if(differ, &quotient)
                } else {
                    self.negate_if(sign(a), &remainder)
                }
            }
            And => a.iter().zip(b).map(|(&x, &y)| self.and(x, y)).collect(),
            Or => a.iter().zip(b).map(|(&x, &y)| -self.and(-x, -y)).collect(),
            Xor => a.iter().zip(b).map(|(&x, &y)| self.xor(x, y)).collect(),
            Shl | Shr => self.shift(op == Shl, ty.signed, a, b),
            Eq => vec![-self.differ(a, b)],
            Ne => vec![self.differ(a, b)],
            Lt => vec![self.less(ty.signed, a, b)],
            Le => vec![-self.less(ty.signed, b, a)],
            Float(op @ (FloatOp::Eq | FloatOp::Lt | FloatOp::Le)) => {
                vec![self.compare_floats(op, a, b)]
            }
            Float(_) => self.unknown(a.len()),
        }
    }

    fn defined(&mut self, op: BinaryOp, ty: Ty, a: &[Bit], b: &[Bit]) -> Bit {
        use BinaryOp::*;
        let bits = a.len();
        match op {
            AddExact | SubExact | MulExact => {
                let wide = if op == MulExact { 2 * bits } else { bits + 1 };
                let (a, b) = (resize(a, ty.signed, wide), resize(b, ty.signed, wide));
                let exact = self.binary(op, ty, &a, &b);
                -self.differ(&exact, &resize(&exact[..bits], ty.signed, wide))
            }
            Div | Rem => {
                let not_least = self.differ(a, &constant(1 << (bits - 1), bits));
                let not_minus_one = self.any(&not(b));
                let fits = if ty.signed { -self.and(-not_least, -not_minus_one) } else { TRUE };
                let nonzero = self.any(b);
                self.and(nonzero, fits)
            }
            Shl | Shr => -self.any(&b[bits.ilog2() as usize..]),
            _ => TRUE,
        }
    }

    fn compare_floats(&mut self, op: FloatOp, a: &[Bit], b: &[Bit]) -> Bit {
        let sign = a.len() - 1;
        let infinity =
            if a.len() == 32 { f32::INFINITY.to_bits().into() } else { f64::INFINITY.to_bits() };
        let infinity = constant(infinity.into(), sign);
        let [a_is_nan, b_is_nan] = [a, b].map(|x| self.less(false, &infinity, &x[..sign]));
        // Floats are ordered as their magnitudes are, with their signs.
        let [x, y] = [a, b].map(|x| self.negate_if(x[sign], &resize(&x[..sign], false, sign + 1)));
        let holds = match op {
            FloatOp::Eq => -self.differ(&x, &y),
            FloatOp::Lt => self.less(true, &x, &y),
            _ => -self.less(true, &y, &x),
        };
        let ordered = self.and(-a_is_nan, -b_is_nan);
        self.and(ordered, holds)
    }

    /// The solver tries true first, and small inputs read better.
    fn unknown(&mut self, bits: usize) -> Word {
        (0..bits).map(|_| -self.fresh()).collect()
    }

    /// The sum, and the carry out of it.
    fn sum(&mut self, a: &[Bit], b: &[Bit], mut carry: Bit) -> (Word, Bit) {
        let digit = |(&x, &y): (&Bit, &Bit)| {
            let odd = self.xor(x, y);
            let digit = self.xor(odd, carry);
            carry = self.select(odd, carry, x);
            digit
        };
        (a.iter().zip(b).map(digit).collect(), carry)
    }

    fn product(&mut self, a: &[Bit], b: &[Bit]) -> Word {
        let mut total = constant(0, a.len());
        for (place, &bit) in b.iter().enumerate().filter(|(_, bit)| **bit != FALSE) {
            let row: Word = a[..a.len() - place].iter().map(|&x| self.and(x, bit)).collect();
            let (sum, _) = self.sum(&total[place..], &row, FALSE);
            total[place..].copy_from_slice(&sum);
        }
        total
    }

    /// The unsigned quotient and remainder, by long division.
    fn divide(&mut self, a: &[Bit], b: &[Bit]) -> (Word, Word) {
        let minus = not(&resize(b, false, b.len() + 1));
        let (mut quotient, mut rest) = (a.to_vec(), constant(0, a.len()));
        for place in (0..a.len()).rev() {
            rest.insert(0, a[place]);
            let (less, fits) = self.sum(&rest, &minus, TRUE);
            rest = (0..a.len()).map(|i| self.select(fits, less[i], rest[i])).collect();
            quotient[place] = fits;
        }
        (quotient, rest)
    }

    fn shift(&mut self, left: bool, signed: bool, a: &[Bit], count: &[Bit]) -> Word {
        let fill = if signed && !left { a[a.len() - 1] } else { FALSE };
        let mut word = a.to_vec();
        for (stage, &bit) in count[..a.len().ilog2() as usize].iter().enumerate() {
            let moved = |i: usize| {
                let from = if left { i.wrapping_sub(1 << stage) } else { i + (1 << stage) };
                self.select(bit, word.get(from).copied().unwrap_or(fill), word[i])
            };
            word = (0..a.len()).map(moved).collect();
        }
        word
    }

    fn negate_if(&mut self, condition: Bit, a: &[Bit]) -> Word {
        let flipped: Word = a.iter().map(|&x| self.xor(x, condition)).collect();
        self.sum(&flipped, &constant(0, a.len()), condition).0
    }

    fn less(&mut self, signed: bool, a: &[Bit], b: &[Bit]) -> Bit {
        (0..a.len()).fold(FALSE, |lower, i| {
            let differ = self.xor(a[i], b[i]);
            self.select(differ, if signed && i == a.len() - 1 { a[i] } else { b[i] }, lower)
        })
    }

    fn differ(&mut self, a: &[Bit], b: &[Bit]) -> Bit {
        let bits: Word = a.iter().zip(b).map(|(&x, &y)| self.xor(x, y)).collect();
        self.any(&bits)
    }

    fn any(&mut self, word: &[Bit]) -> Bit {
        -word.iter().fold(TRUE, |none, &bit| self.and(none, -bit))
    }

    fn and(&mut self, a: Bit, b: Bit) -> Bit {
        match (a, b) {
            _ if a == FALSE || b == FALSE || a == -b => FALSE,
            (TRUE, other) | (other, TRUE) => other,
            _ if a == b => a,
            _ => {
                let out = -self.fresh();
                self.clauses.extend([-out, a, 0, -out, b, 0, out, -a, -b, 0]);
                out
            }
        }
    }

    fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        self.select(a, -b, b)
    }

    fn select(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        let settle = |bit: Bit, holds: Bit| match bit {
            _ if bit == condition => holds,
            _ if bit == -condition => -holds,
            _ => bit,
        };
        match (condition, settle(then, TRUE), settle(otherwise, FALSE)) {
            (TRUE, _, _) => then,
            (FALSE, _, _) => otherwise,
            (_, a, b) if a == b => a,
            (c, a, FALSE) => self.and(c, a),
            (c, a, TRUE) => -self.and(c, -a),
            (c, FALSE, b) => self.and(-c, b),
            (c, TRUE, b) => -self.and(-c, -b),
            (c, a, b) => {
                let out = -self.fresh();
                self.clauses.extend([-c, -a, out, 0, -c, a, -out, 0, c, -b, out, 0, c, b, -out, 0]);
                out
            }
        }
    }

    fn fresh(&mut self) -> Bit {
        self.variables += 1;
        self.variables
    }
}

fn constant(bits: u128, width: usize) -> Word {
    (0..width).map(|i| if i < 128 && (bits >> i) & 1 == 1 { TRUE } else { FALSE }).collect()
}

fn resize(word: &[Bit], signed: bool, width: usize) -> Word {
    let mut resized = word.to_vec();
    resized.resize(width, if signed { word[word.len() - 1] } else { FALSE });
    resized
}

fn not(word: &[Bit]) -> Word {
    word.iter().map(|bit| -bit).collect()
}
