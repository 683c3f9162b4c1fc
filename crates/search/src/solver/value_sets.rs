//! Refutes constraints on terms that have few values, such as `input % 3`, without a circuit.

use espalier_ir::{BinaryOp, Ty, UnaryOp};
use rustc_hash::FxHashMap;

use super::{Constraint, Term, TermId, Terms};

/// The most values that a set has: as many as an index is tried at.
const MAX_VALUES: usize = 64;

/// The values that a term may have, or nothing if they are many.
type Values = Option<Vec<u128>>;

/// Whether some term of `cone` is left with no value. Terms are taken to be independent of one
/// another, which only adds values.
pub(super) fn refute(terms: &Terms, cone: &[TermId], constraints: &[Constraint]) -> bool {
    // For each term, the constants that it equals or differs from.
    let mut facts: FxHashMap<TermId, Vec<(u128, bool)>> = FxHashMap::default();
    for &(term, nonzero) in constraints {
        facts.entry(term).or_default().push((0, !nonzero));
        if let Term::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), left, right) = terms.get(term).1
            && let Term::Constant(bits) = terms.get(right).1
        {
            facts.entry(left).or_default().push((bits, nonzero == (op == BinaryOp::Eq)));
        }
    }
    let mut sets: FxHashMap<TermId, Values> = FxHashMap::default();
    cone.iter().any(|&id| {
        let mut values = values_of(terms, id, &sets);
        for &(bits, is_equal) in facts.get(&id).into_iter().flatten() {
            match &mut values {
                Some(values) => values.retain(|&value| (value == bits) == is_equal),
                None => values = is_equal.then(|| vec![bits]),
            }
        }
        let is_empty = values.as_ref().is_some_and(Vec::is_empty);
        sets.insert(id, values);
        is_empty
    })
}

fn values_of(terms: &Terms, id: TermId, sets: &FxHashMap<TermId, Values>) -> Values {
    let (ty, term) = terms.get(id);
    let values: Vec<u128> = match term {
        Term::Symbol(_) | Term::ToFloat(..) => return None,
        Term::Constant(bits) => vec![bits],
        Term::Cast(a) => {
            let cast = |&bits| UnaryOp::Cast.apply(terms.get(a).0, ty, bits).ok();
            sets[&a].as_ref()?.iter().map(cast).collect::<Option<_>>()?
        }
        Term::Binary(op, a, b) | Term::Defined(op, a, b) => {
            let (of, is_result) = (terms.get(a).0, matches!(term, Term::Binary(..)));
            let apply = |x, y| match op.apply(of, x, y) {
                result if is_result => result.ok(),
                result => Some(result.is_ok().into()),
            };
            match (&sets[&a], &sets[&b]) {
                (Some(left), Some(right)) => {
                    let pairs = left.iter().flat_map(|&x| right.iter().map(move |&y| (x, y)));
                    pairs.map(|(x, y)| apply(x, y)).collect::<Option<_>>()?
                }
                (_, right) if is_result => narrowing(op, of, right.as_deref())?,
                _ => vec![0, 1],
            }
        }
    };
    let mut values: Vec<u128> = values.into_iter().map(|bits| bits & ty.mask()).collect();
    values.sort_unstable();
    values.dedup();
    (values.len() <= MAX_VALUES).then_some(values)
}

/// The results of an operation that has few, whatever its left operand of type `ty` is.
fn narrowing(op: BinaryOp, ty: Ty, right: Option<&[u128]>) -> Values {
    let is_small = |bits: u128| bits <= MAX_VALUES as u128;
    match (op, right) {
        (BinaryOp::Eq | BinaryOp::Ne | BinaryOp::Lt | BinaryOp::Le, _) => Some(vec![0, 1]),
        (BinaryOp::And, Some(&[mask])) if is_small(mask) => {
            Some((0..=mask).map(|bits| bits & mask).collect())
        }
        (BinaryOp::Rem, Some(&[divisor])) if divisor > 0 && is_small(divisor) => {
            let negative = (1..divisor).filter(|_| ty.signed).map(u128::wrapping_neg);
            Some((0..divisor).chain(negative).collect())
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::super::Assignment;
    use super::*;

    #[test]
    fn only_what_no_byte_satisfies_is_refuted() {
        use BinaryOp::*;
        let (mut random, mut refuted) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..4000 {
            let (mut terms, ty) = (Terms::new(), Ty { bits: 8, signed: random.bool() });
            let symbol = terms.make(ty, Term::Symbol(0));
            let mut chain = vec![symbol];
            for _ in 0..4 {
                let op = [Add, Mul, Rem, And, Xor, Eq, Ne, Lt][random.usize(..8)];
                let constant = terms.make(ty, Term::Constant(random.u128(1..6)));
                let left = chain[random.usize(chain.len() / 2..chain.len())];
                chain.push(terms.make(ty, Term::Binary(op, left, constant)));
            }
            let constraints = [0; 3].map(|_| (chain[random.usize(..5)], random.bool()));
            let cone = terms.cone(constraints.map(|it| it.0));
            if refute(&terms, &cone, &constraints) {
                refuted += 1;
                for byte in 0..256 {
                    terms.evaluate(&cone, &Assignment::from_iter([(symbol, byte)]));
                    assert!(constraints.iter().any(|it| (terms.value(it.0) != 0) != it.1));
                }
            }
        }
        assert!(refuted > 400, "{refuted}");
    }
}
