//! Values that are computed from pending loads.
//!
//! No store of a thunk is made, and no branch on one is taken, before its loads have their values.
//! So no value can justify itself.

use espalier_ir::{BinaryOp, Ty, UnaryOp};
use smallvec::SmallVec;

use super::{Flow, Interrupt, Machine, Status, Value};

/// How long a chain of operations on pending loads may be.
const MAX_DEPTH: u32 = 400;

#[derive(Clone, Copy)]
pub(super) enum Recipe {
    Known(Value),
    /// One of the two results of a pending item.
    Result(u32, usize),
    Unary(UnaryOp, Ty, Ty, Value),
    Binary(BinaryOp, [Ty; 3], Value, Value),
}

#[derive(Clone)]
pub(super) struct Thunk {
    recipe: Recipe,
    /// The pending items that it needs.
    items: SmallVec<[u32; 4]>,
    depth: u32,
}

impl Default for Thunk {
    fn default() -> Thunk {
        Thunk { recipe: Recipe::Known(Value::default()), items: SmallVec::new(), depth: 0 }
    }
}

impl Machine<'_> {
    /// A result of a pending item, which depends on `also` as well.
    pub(super) fn result_thunk(&mut self, item: u32, index: usize, also: Value) -> Value {
        let mut items = self.thunks[also.thunk].items.clone();
        items.push(item);
        let thunk =
            self.thunks.push(Thunk { recipe: Recipe::Result(item, index), items, depth: 0 });
        Value { thunk, ..Value::default() }
    }

    /// Computes `recipe`, one of whose operands is a thunk, now or later.
    pub(super) fn defer(&mut self, recipe: Recipe) -> Flow<Value> {
        let (mut items, mut depth) = (SmallVec::<[u32; 4]>::new(), 0);
        let operands = match recipe {
            Recipe::Binary(_, _, a, b) => [a, b],
            Recipe::Unary(.., a) => [a, Value::default()],
            Recipe::Known(_) | Recipe::Result(..) => Default::default(),
        };
        for operand in operands {
            let thunk = &self.thunks[operand.thunk];
            items.extend(
                thunk.items.iter().copied().filter(|&item| self.pending[item].results().is_none()),
            );
            depth = depth.max(thunk.depth + 1);
        }
        if items.is_empty() {
            return self.compute(recipe);
        }
        if depth > MAX_DEPTH {
            return Err(self.give_up("a long computation that may overtake a load"));
        }
        items.sort_unstable();
        items.dedup();
        self.work += 2 + items.len() as u64;
        operands.into_iter().for_each(|operand| self.escape(operand));
        Ok(Value { thunk: self.thunks.push(Thunk { recipe, items, depth }), ..Value::default() })
    }

    fn compute(&mut self, recipe: Recipe) -> Flow<Value> {
        match recipe {
            Recipe::Known(value) => Ok(value),
            Recipe::Result(item, index) => Ok(self.results_or_guess(item)[index]),
            Recipe::Unary(op, from, to, a) => {
                let a = self.computed(a)?;
                self.unary(op, from, to, a)
            }
            Recipe::Binary(op, types, a, b) => {
                let (a, b) = (self.computed(a)?, self.computed(b)?);
                self.binary(op, types, a, b)
            }
        }
    }

    fn computed(&mut self, value: Value) -> Flow<Value> {
        if value.thunk == 0 {
            return Ok(value);
        }
        let known = self.compute(self.thunks[value.thunk].recipe)?;
        *self.thunks.edit(value.thunk) = Thunk { recipe: Recipe::Known(known), ..Thunk::default() };
        Ok(known)
    }

    /// Whether every load that a thunk needs has a value, or may be given a guess.
    pub(super) fn can_force(&self, thunk: u32) -> bool {
        let mut items = self.thunks[thunk].items.iter();
        items.all(|&item| self.pending[item].results().is_some() || self.may_guess(item))
    }

    /// Whether a thunk needs a load that has no value yet.
    pub(super) fn is_pending(&self, thunk: u32) -> bool {
        self.thunks[thunk].items.iter().any(|&item| self.pending[item].results().is_none())
    }

    /// What `value` comes to if that can be computed, and otherwise `value`.
    #[inline]
    pub(super) fn force(&mut self, value: Value) -> Flow<Value> {
        if value.thunk != 0 && self.can_force(value.thunk) {
            self.computed(value)
        } else {
            Ok(value)
        }
    }

    /// What `value` comes to. The thread stalls until that can be computed.
    #[inline]
    pub(super) fn need(&mut self, value: Value) -> Flow<Value> {
        match self.force(value)? {
            Value { thunk, .. } if thunk != 0 => Err(Interrupt::Block(Status::Stalled(thunk))),
            value => Ok(value),
        }
    }

    /// What `value` comes to if that is at hand, and otherwise `value`.
    pub(super) fn peek(&self, value: Value) -> Value {
        match self.thunks[value.thunk].recipe {
            Recipe::Known(known) => known,
            Recipe::Result(item, index) => self.pending[item].results().map_or(value, |r| r[index]),
            _ => value,
        }
    }
}
