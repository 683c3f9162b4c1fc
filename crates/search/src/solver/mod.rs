//! Finds inputs that take a run down a path: by trying likely values, and then with a SAT solver.

mod circuit;
mod term;

use circuit::Circuit;
use espalier_budget::Budget;
use espalier_ir::BinaryOp;
use rustc_hash::FxHashMap;
use term::Assignment;
pub(crate) use term::{Term, TermId, Terms};

use crate::digest::Digest;

/// A term, and whether it is other than zero.
pub(crate) type Constraint = (TermId, bool);

/// The problem was too hard for the work allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TooHard;

pub(crate) struct Solver {
    pub terms: Terms,
    /// The work done so far, in the search's units.
    pub work: u64,
    /// The most work that one question may take.
    allowance: u64,
    budget: Budget,
    /// The last values that worked. The next question is usually much like the last.
    hint: Assignment,
    /// A question gets the same answer every time, so that a step can be run again.
    answers: FxHashMap<Digest, Result<Option<u128>, TooHard>>,
}

/// Stops the SAT solver, which polls at a steady rate.
struct Meter {
    left: u64,
    budget: Budget,
}

impl cadical::Callbacks for Meter {
    fn terminate(&mut self) -> bool {
        self.left = self.left.saturating_sub(1000);
        self.left == 0 || self.budget.check().is_err()
    }
}

impl Solver {
    pub fn new(allowance: u64, budget: Budget) -> Solver {
        let (hint, answers) = Default::default();
        Solver { terms: Terms::new(), work: 0, allowance, budget, hint, answers }
    }

    /// Whether `goal` can hold along with `path`, which can.
    pub fn is_feasible(&mut self, path: &[Constraint], goal: Constraint) -> Result<bool, TooHard> {
        let mut constraints = self.related(path, self.terms.symbols(goal.0));
        constraints.push(goal);
        Ok(self.ask(&constraints, goal.0, false)?.is_some())
    }

    /// A value that `term` can have on `path`, if there is one. It does not depend on earlier questions.
    pub fn example(&mut self, path: &[Constraint], term: TermId) -> Result<Option<u128>, TooHard> {
        let constraints = self.related(path, self.terms.symbols(term));
        self.hint.clear();
        self.ask(&constraints, term, true)
    }

    /// Gives `wanted` values that go together on `path`, for [`Terms::value`] to read.
    pub fn settle(&mut self, path: &[Constraint], wanted: &[TermId]) -> Result<(), TooHard> {
        self.hint.clear();
        let mut rest = path.to_vec();
        while let Some(&(term, _)) = rest.last() {
            let part = self.related(&rest, self.terms.symbols(term));
            let symbols = part.iter().fold(0, |all, c| all | self.terms.symbols(c.0));
            rest.retain(|c| self.terms.symbols(c.0) & symbols == 0);
            if !self.satisfy(&part, term)? {
                return Err(TooHard);
            }
        }
        let cone = self.terms.cone(wanted.iter().copied());
        self.terms.evaluate(&cone, &self.hint);
        Ok(())
    }

    /// The constraints that bear on `symbols`, directly or through one another.
    pub fn related(&mut self, path: &[Constraint], mut symbols: u64) -> Vec<Constraint> {
        loop {
            self.work += path.len() as u64 / 8;
            let grow = |all: u64, c: &Constraint| match self.terms.symbols(c.0) {
                own if own & all != 0 => all | own,
                _ => all,
            };
            let all = path.iter().rev().fold(symbols, grow);
            if all == std::mem::replace(&mut symbols, all) {
                return path
                    .iter()
                    .filter(|c| self.terms.symbols(c.0) & all != 0)
                    .copied()
                    .collect();
            }
        }
    }

    fn ask(&mut self, constraints: &[Constraint], term: TermId, is_example: bool) -> Result<Option<u128>, TooHard> {
        self.work += 2 + constraints.len() as u64 / 2;
        let key = constraints.iter().fold(Digest::of(term).and(is_example), |key, c| key.and(c.0).and(c.1));
        if let Some(&answer) = self.answers.get(&key) {
            return answer;
        }
        let answer = self.satisfy(constraints, term).map(|can| can.then(|| self.terms.value(term)));
        self.answers.insert(key, answer);
        answer
    }

    /// Changes the hint so that it meets `constraints`, and evaluates `focus` under it.
    fn satisfy(&mut self, constraints: &[Constraint], focus: TermId) -> Result<bool, TooHard> {
        let cone = self.terms.cone(constraints.iter().map(|c| c.0).chain([focus]));
        if self.holds(&cone, constraints) || self.guess(&cone, constraints, focus) {
            return Ok(true);
        }
        let mut circuit = Circuit::new();
        for &id in &cone {
            circuit.add(&self.terms, id);
            if circuit.clauses.len() as u64 > self.allowance / 2 {
                self.work += self.allowance / 8;
                return Err(TooHard);
            }
        }
        constraints.iter().for_each(|&(term, nonzero)| circuit.require(term, nonzero));

        let mut sat = cadical::Solver::<Meter>::new();
        circuit.clauses.split_inclusive(|&literal| literal == 0).for_each(|clause| {
            sat.add_clause(clause[..clause.len() - 1].iter().copied());
        });
        sat.set_callbacks(Some(Meter { left: self.allowance, budget: self.budget.clone() }));
        let answer = sat.solve();
        let left = sat.get_callbacks().map_or(0, |meter| meter.left);
        self.work += 3000 + 2 * circuit.clauses.len() as u64 + self.allowance - left;
        if !answer.ok_or(TooHard)? {
            return Ok(false);
        }
        for &id in cone.iter().filter(|&&id| matches!(self.terms.get(id).1, Term::Symbol(_))) {
            let is_set = |bit: i32| bit.abs() <= sat.max_variable() && sat.value(bit) == Some(true);
            let bits = circuit.words[&id].iter().rev();
            self.hint.insert(id, bits.fold(0, |value, &bit| value << 1 | u128::from(is_set(bit))));
        }
        if self.holds(&cone, constraints) { Ok(true) } else { Err(TooHard) }
    }

    fn holds(&mut self, cone: &[TermId], constraints: &[Constraint]) -> bool {
        self.work += cone.len() as u64;
        self.terms.evaluate(cone, &self.hint);
        constraints.iter().all(|&(term, nonzero)| (self.terms.value(term) != 0) == nonzero)
    }

    /// Floats around those that `cone` mentions, and the special ones; none if it has no floats.
    fn likely_floats(&self, cone: &[TermId]) -> Vec<f64> {
        let mut floats = Vec::new();
        for &id in cone.iter().rev() {
            let (_, Term::Binary(BinaryOp::Float(_), a, b)) = self.terms.get(id) else { continue };
            if floats.is_empty() {
                floats =
                    vec![1.0, -1.0, 0.5, 1e9, -1e9, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
            }
            for (ty, term) in [a, b].map(|operand| self.terms.get(operand)) {
                if let (Term::Constant(bits), ..32) = (term, floats.len()) {
                    let x = if ty.bits == 32 {
                        f32::from_bits(bits as u32).into()
                    } else {
                        f64::from_bits(bits as u64)
                    };
                    floats.extend([x, x - 0.25, x + 0.25, x - 0.75, x + 0.75, -x]);
                }
            }
        }
        floats
    }

    /// Tries giving one symbol of `focus` a small value, or one near a constant that is mentioned.
    fn guess(&mut self, cone: &[TermId], constraints: &[Constraint], focus: TermId) -> bool {
        let near = self.terms.cone([focus]);
        let mut values = vec![0, 1, 2];
        for &id in near.iter().rev().chain(cone.iter().rev()) {
            if let (ty, Term::Constant(bits)) = self.terms.get(id) {
                for value in [0, 1, -1].map(|step| ty.number(bits).wrapping_add(step)) {
                    if values.len() < 16 && !values.contains(&value) {
                        values.push(value);
                    }
                }
            }
        }
        let floats = self.likely_floats(cone);
        let is_symbol = |id: &TermId| matches!(self.terms.get(*id).1, Term::Symbol(_));
        let symbols: Vec<TermId> = near.into_iter().rev().filter(is_symbol).take(3).collect();
        for symbol in symbols {
            let old = self.hint.get(&symbol).copied().unwrap_or(0);
            let is_single = self.terms.get(symbol).0.bits == 32;
            let floats = floats
                .iter()
                .map(|&x| if is_single { (x as f32).to_bits().into() } else { x.to_bits().into() });
            for value in floats.chain(values.iter().map(|&value| value as u128)) {
                self.hint.insert(symbol, value);
                if self.holds(cone, constraints) {
                    return true;
                }
            }
            self.hint.insert(symbol, old);
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use espalier_ir::BinaryOp::*;
    use espalier_ir::{FloatOp, Ty};

    use super::*;

    #[test]
    fn float_comparisons_agree_with_rust() {
        let values = [0.0, -0.0, 1.5, -1.5, f32::MIN_POSITIVE, f32::NEG_INFINITY, f32::NAN];
        for (x, y) in values.into_iter().flat_map(|x| values.map(|y| (x, y))) {
            for (op, expected) in
                [(FloatOp::Eq, x == y), (FloatOp::Lt, x < y), (FloatOp::Le, x <= y)]
            {
                let mut terms = Terms::new();
                let [a, b] =
                    [x, y].map(|x| terms.make(Ty::U32, Term::Constant(x.to_bits().into())));
                let result = terms.make(Ty::U8, Term::Binary(Float(op), a, b));
                let mut circuit = Circuit::new();
                [a, b, result].into_iter().for_each(|id| circuit.add(&terms, id));
                assert_eq!(circuit.words[&result][0] > 0, expected, "{x} {op:?} {y}");
            }
        }
    }

    /// With its operands fixed, each circuit must rule out every result but the concrete one.
    #[test]
    fn circuits_agree_with_concrete_arithmetic() {
        let mut random = fastrand::Rng::with_seed(1);
        let ops = [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Eq, Ne, Lt, Le];
        for op in ops.into_iter().chain([AddExact, SubExact, MulExact]).cycle().take(1700) {
            let ty = Ty {
                bits: 8,
                signed: random.bool() || matches!(op, AddExact | SubExact | MulExact),
            };
            let mut solver = Solver::new(1 << 24, Budget::default());
            let mut make = |term| solver.terms.make(ty, term);
            let edge = [0, 1, 3, 7, 8, 127, 128, 255];
            let values = [0; 2]
                .map(|_| if random.bool() { random.u128(..256) } else { edge[random.usize(..8)] });
            let [a, b] = [0, 1].map(|name| make(Term::Symbol(name)));
            let [defined, result] =
                [Term::Defined(op, a, b), Term::Binary(op, a, b)].map(&mut make);
            let mut equals = |term, value| {
                let value = make(Term::Constant(value));
                make(Term::Binary(Eq, term, value))
            };
            let path = [(equals(a, values[0]), true), (equals(b, values[1]), true)];
            let expected = op.apply(ty, values[0], values[1]);
            let right = expected.map(|value| equals(result, value));
            assert_eq!(solver.is_feasible(&path, (defined, expected.is_ok())), Ok(true));
            assert_eq!(solver.is_feasible(&path, (defined, expected.is_err())), Ok(false));
            if let Ok(right) = right {
                assert_eq!(
                    solver.is_feasible(&path, (right, false)),
                    Ok(false),
                    "{op:?} {values:?}"
                );
            }
        }
    }
}
