//! Abstract values for terms and addresses.

use espalier_domains::{Ints, Region, RegionId, Value};
use espalier_ir::{BinaryOp, Ty};
use espalier_thread_graph::ThreadGraphs;
use smallvec::{SmallVec, smallvec};

use crate::ssa::{Form, Term, TermId};

pub(crate) fn constant(ty: Ty, pattern: u128) -> Value {
    Value::constant(ty.number(pattern))
}

pub(crate) fn start_of(region: RegionId) -> Value {
    Value::address(region, Ints::constant(0))
}

/// The pointers of a node's address, which name every byte that it can access.
pub(crate) fn addresses(address: &Value) -> Value {
    let pointers = address.pointers().map(|(region, &offsets)| Value::address(region, offsets));
    pointers.fold(Value::bottom(), |all, pointer| all.join(&pointer))
}

pub(crate) fn regions(value: &Value) -> impl Iterator<Item = RegionId> {
    value.pointers().map(|(region, _)| region)
}

/// The one byte of the whole execution that `value` can point to, if there is just one.
pub(crate) fn only_byte(graphs: &ThreadGraphs, value: &Value) -> Option<(RegionId, i128)> {
    let (region, offsets) = value.pointers().next().filter(|_| value.pointers().len() == 1)?;
    let facts = &graphs.regions[region.index()];
    let certain = facts.single && !facts.volatile && value.numbers().is_empty();
    Some((region, offsets.as_constant().filter(|_| certain)?))
}

/// Whether `value` has one concrete member.
pub(crate) fn is_single(graphs: &ThreadGraphs, value: &Value) -> bool {
    value.as_constant().is_some() || only_byte(graphs, value).is_some()
}

/// What `op` gives for two equal operands, where that does not depend on them.
pub(crate) fn on_equal_operands(op: BinaryOp) -> Option<u128> {
    match op {
        BinaryOp::Eq | BinaryOp::Le => Some(1),
        BinaryOp::Ne | BinaryOp::Lt | BinaryOp::Xor | BinaryOp::Sub | BinaryOp::SubExact => Some(0),
        _ => None,
    }
}

fn describe(graphs: &ThreadGraphs, region: RegionId) -> Region {
    Region { single: graphs.regions[region.index()].single, ..Region::UNKNOWN }
}

/// What a term of this form can be, given its operands.
pub(crate) fn evaluate<'v>(
    graphs: &ThreadGraphs,
    terms: &[Term],
    ty: Ty,
    form: &Form,
    value: impl Fn(TermId) -> &'v Value,
) -> Value {
    let regions = &|region| describe(graphs, region);
    let ty_of = |term: TermId| terms[term.index()].ty;
    match *form {
        Form::Leaf | Form::Loaded => Value::any(ty),
        Form::Address(pointer) => value(pointer).clone(),
        Form::Unary(op, operand) => value(operand).unary(op, ty_of(operand), ty),
        Form::Binary(op, left, right) => match on_equal_operands(op).filter(|_| left == right) {
            Some(result) => constant(ty, result),
            None => value(left).binary(op, ty_of(left), value(right), regions),
        },
        Form::Update(op, old, operand) => value(old).update(op, ty, value(operand), regions),
        Form::Merge(ref arms) => {
            arms.iter().fold(Value::bottom(), |all, arm| all.join(value(arm.1)))
        }
    }
}

/// What the operands of `term` can have been, if it gave `result`.
pub(crate) fn refine<'v>(
    graphs: &ThreadGraphs,
    terms: &[Term],
    term: &Term,
    result: &Value,
    value: impl Fn(TermId) -> &'v Value,
) -> SmallVec<[(TermId, Value); 2]> {
    let regions = &|region| describe(graphs, region);
    let binary = |op, left: TermId, right| {
        let ty = terms[left.index()].ty;
        let (a, b) = value(left).refine_binary(op, ty, value(right), result, regions);
        smallvec![(left, a), (right, b)]
    };
    match term.form {
        // A mere number may reach a region that only stands for outside memory.
        Form::Address(pointer) if value(pointer).numbers().is_within(0, 0) => {
            smallvec![(pointer, result.clone())]
        }
        Form::Unary(op, operand) => {
            let from = terms[operand.index()].ty;
            smallvec![(operand, value(operand).refine_unary(op, from, term.ty, result))]
        }
        Form::Binary(op, left, right) => binary(op, left, right),
        Form::Update(op, old, operand) => match op {
            espalier_ir::UpdateOp::Exchange => smallvec![(operand, result.clone())],
            espalier_ir::UpdateOp::Add => binary(BinaryOp::Add, old, operand),
            espalier_ir::UpdateOp::Sub => binary(BinaryOp::Sub, old, operand),
            _ => SmallVec::new(),
        },
        _ => SmallVec::new(),
    }
}

/// How a write can lie against a load.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Overlap {
    /// At the same address, with the same size.
    pub exact: bool,
    /// Sharing a byte in some other way.
    pub partial: bool,
}

/// How a write of `written` bytes (if `None`, anywhere in its regions) can lie against a load.
pub(crate) fn overlap(load: &Value, bytes: u64, write: &Value, written: Option<u64>) -> Overlap {
    let mut overlap = Overlap::default();
    for (region, at) in load.pointers() {
        let Some((_, to)) = write.pointers().find(|(other, _)| *other == region) else { continue };
        let (Some(written), Some((low, high)), Some((first, last))) =
            (written, at.bounds(), to.bounds())
        else {
            overlap.partial = true;
            continue;
        };
        let apart = first >= high.saturating_add(bytes.into())
            || low >= last.saturating_add(written.into());
        if apart {
            continue;
        }
        // Two accesses of one size, both on a grid of that size, coincide or are apart.
        let on_grid = |offsets: &Ints, start: i128| {
            offsets.stride().is_multiple_of(bytes.into())
                && start % i128::from(bytes) == low % i128::from(bytes)
        };
        overlap.exact |= written == bytes && !at.meet(to).is_empty();
        overlap.partial |= written != bytes || !on_grid(at, low) || !on_grid(to, first);
    }
    overlap
}

/// What a load of a `ty` from `address` gets where nothing has been stored.
pub(crate) fn initial(graphs: &ThreadGraphs, address: &Value, ty: Ty) -> Value {
    let mut all = Value::bottom();
    for (region, offsets) in address.pointers() {
        let region = &graphs.regions[region.index()];
        let Some((low, high)) = offsets.bounds() else { continue };
        let first =
            region.initial.partition_point(|(at, cell, _)| i128::from(at + cell.bytes()) <= low);
        let end = high.saturating_add(ty.bytes().into());
        let cells = region.initial[first..].iter().take_while(|(at, ..)| i128::from(*at) < end);
        let mut exact_cells = 0;
        let loaded = Value::address(RegionId(0), *offsets);
        for (at, cell, value) in cells {
            let cell_address = Value::address(RegionId(0), Ints::constant((*at).into()));
            let Overlap { exact, partial } =
                overlap(&loaded, ty.bytes(), &cell_address, Some(cell.bytes()));
            if partial {
                return Value::any(ty);
            }
            if exact && offsets.contains((*at).into()) {
                exact_cells += 1;
                all = all.join(&value.wrap(ty));
            }
        }
        if exact_cells < offsets.count() {
            all = all.join(&if region.zeroed { Value::constant(0) } else { Value::any(ty) });
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlap_misses_no_shared_byte() {
        let sets = [(0, 0, 1), (4, 4, 1), (2, 2, 1), (0, 8, 4), (1, 9, 4), (0, 6, 2), (-4, 4, 4)];
        let sets = sets.map(|(low, high, stride)| Ints::strided(low, high, stride));
        for (at, to) in sets.iter().flat_map(|at| sets.iter().map(move |to| (at, to))) {
            for (bytes, written) in [(4, 4), (2, 4), (4, 1), (2, 2), (1, 1)] {
                let pointer = |offsets: &Ints| Value::address(RegionId(0), *offsets);
                let claimed = overlap(&pointer(at), bytes, &pointer(to), Some(written));
                for (a, b) in at.iter().flat_map(|a| to.iter().map(move |b| (a, b))) {
                    let exact = a == b && bytes == written;
                    let shared = a < b + i128::from(written) && b < a + i128::from(bytes);
                    assert!(!exact || claimed.exact, "{a} {b} {bytes} {written}");
                    assert!(exact || !shared || claimed.partial, "{a} {b} {bytes} {written}");
                }
            }
        }
    }
}
