//! Lowers code that runs only under a condition.

use espalier_ir::{BlockId, Expr, Source, Terminator, Ty};

use super::Lower;
use super::builder::Builder;
use crate::ast::Types;

impl Lower<'_, '_> {
    /// Lowers `then` so that it runs only if `condition` holds.
    pub fn when(&mut self, condition: Expr, then: impl FnOnce(&mut Self)) {
        let (inside, after) = (self.code.block(), self.code.block());
        self.code.end_then(Builder::branch(condition, inside, after), inside);
        then(self);
        self.code.continue_at(after);
    }

    /// The value of `then` if `condition` holds, and of `otherwise` if not.
    pub fn select(
        &mut self,
        condition: Expr,
        ty: Ty,
        then: impl FnOnce(&mut Self) -> Expr,
        otherwise: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let test = |this: &mut Self, yes, no| this.code.end(Builder::branch(condition, yes, no));
        self.either(test, Some(ty), then, otherwise)
    }

    /// As [`Lower::select`], where `test` goes to one of two blocks. With no type there is no value.
    pub(super) fn either(
        &mut self,
        test: impl FnOnce(&mut Self, BlockId, BlockId),
        ty: Option<Ty>,
        then: impl FnOnce(&mut Self) -> Expr,
        otherwise: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let [yes, no, after] = [(); 3].map(|()| self.code.block());
        let result = ty.map(|ty| self.code.register(ty, None));
        test(self, yes, no);
        self.code.continue_at(yes);
        let value = then(self);
        result.into_iter().for_each(|result| self.code.assign(result, value.clone()));
        self.code.end_then(Terminator::Jump(after), no);
        let value = otherwise(self);
        result.into_iter().for_each(|result| self.code.assign(result, value.clone()));
        self.code.continue_at(after);
        result.map_or(self.zero(Types::VOID), |result| self.code.read(result))
    }

    /// A value that is true or false as `source` decides.
    pub fn choice(&mut self, source: Source) -> Expr {
        self.code.any(Ty::U8, source)
    }
}
