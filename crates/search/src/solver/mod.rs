//! Finds inputs that take a run down a path: by trying likely values, and then with a SAT solver.
//!
//! An answer and its cost depend on the question alone, so that every worker gets the same.

mod circuit;
mod term;
mod value_sets;

use std::rc::Rc;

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
    /// The values that are being tried.
    hint: Assignment,
    answers: FxHashMap<Digest, Answer>,
    /// An answer is paid for once in each period.
    period: u32,
}

/// Values that meet some constraints, if there are any.
type Solution = Result<Option<Rc<Assignment>>, TooHard>;

struct Answer {
    solution: Solution,
    cost: u64,
    paid_in: Option<u32>,
}

/// How many arbitrary values are tried for a symbol. They satisfy most conditions on a hash.
const RANDOM_GUESSES: usize = 24;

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
        Solver { terms: Terms::new(), work: 0, allowance, budget, hint, answers, period: 0 }
    }

    /// Makes the work from now on independent of the questions so far.
    pub fn begin_period(&mut self) {
        self.period += 1;
    }

    /// Whether `goal` can hold along with `path`, which can.
    pub fn is_feasible(&mut self, path: &[Constraint], goal: Constraint) -> Result<bool, TooHard> {
        let mut constraints = self.related(path, self.terms.symbols(goal.0));
        constraints.push(goal);
        Ok(self.solve(&constraints)?.is_some())
    }

    /// A value that `term` can have on `path`, if there is one.
    pub fn example(&mut self, path: &[Constraint], term: TermId) -> Result<Option<u128>, TooHard> {
        let constraints = self.related(path, self.terms.symbols(term));
        let Some(values) = self.solve(&constraints)? else { return Ok(None) };
        let cone = self.terms.cone([term]);
        self.terms.evaluate(&cone, &values);
        Ok(Some(self.terms.value(term)))
    }

    /// Gives `wanted` values that go together on `path`, for [`Terms::value`] to read.
    pub fn settle(&mut self, path: &[Constraint], wanted: &[TermId]) -> Result<(), TooHard> {
        let (mut rest, mut values) = (path.to_vec(), Assignment::default());
        while let Some(&(term, _)) = rest.last() {
            let part = self.related(&rest, self.terms.symbols(term));
            let symbols = part.iter().fold(0, |all, c| all | self.terms.symbols(c.0));
            rest.retain(|c| self.terms.symbols(c.0) & symbols == 0);
            values.extend(&*self.solve(&part)?.ok_or(TooHard)?);
        }
        let cone = self.terms.cone(wanted.iter().copied());
        self.terms.evaluate(&cone, &values);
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

    /// Each constraint is met starting from the solution of those before it, which is mostly known.
    fn solve(&mut self, constraints: &[Constraint]) -> Solution {
        let mut key = Digest::default();
        let keys = constraints.iter().map(|&(term, nonzero)| {
            key = key.and(term).and(nonzero);
            key
        });
        let (keys, work): (Vec<Digest>, u64) = (keys.collect(), self.work);
        let known = keys.iter().rposition(|key| self.answers.contains_key(key));
        let mut solution = match known {
            Some(index) => self.answers[&keys[index]].solution.clone(),
            None => Ok(Some(Rc::default())),
        };
        for index in known.map_or(0, |it| it + 1)..keys.len() {
            self.work = 0;
            solution = self.extend(solution, &constraints[..=index]);
            let answer = Answer { solution: solution.clone(), cost: self.work, paid_in: None };
            self.answers.insert(keys[index], answer);
        }
        self.work = work + 2 + constraints.len() as u64 / 2;
        if let Some(answer) = self.answers.get_mut(&key)
            && answer.paid_in.replace(self.period) != Some(self.period)
        {
            self.work += answer.cost;
        }
        solution
    }

    /// A solution of `constraints`, given that of all but the last.
    fn extend(&mut self, earlier: Solution, constraints: &[Constraint]) -> Solution {
        let Some(earlier) = earlier.unwrap_or_else(|TooHard| Some(Rc::default())) else {
            return Ok(None);
        };
        let cone = self.terms.cone(constraints.iter().map(|c| c.0));
        self.hint.clone_from(&earlier);
        if self.holds(&cone, constraints) {
            return Ok(Some(earlier));
        }
        self.work += 4 * cone.len() as u64;
        let is_met = !value_sets::refute(&self.terms, &cone, constraints)
            && (self.guess(&cone, constraints) || self.blast(&cone, constraints)?);
        Ok(is_met.then(|| Rc::new(self.hint.clone())))
    }

    /// Has the SAT solver change the hint so that it meets `constraints`.
    fn blast(&mut self, cone: &[TermId], constraints: &[Constraint]) -> Result<bool, TooHard> {
        let mut circuit = Circuit::new();
        for &id in cone {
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
        if self.holds(cone, constraints) { Ok(true) } else { Err(TooHard) }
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

    /// Tries giving one symbol of the last constraint a small value, one near a constant that is
    /// mentioned, or an arbitrary one.
    fn guess(&mut self, cone: &[TermId], constraints: &[Constraint]) -> bool {
        let near = self.terms.cone(constraints.last().map(|last| last.0));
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
        let mut random = fastrand::Rng::with_seed(0);
        values.extend([-1, -2, -3].into_iter().chain((0..RANDOM_GUESSES).map(|_| random.i128(..))));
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
