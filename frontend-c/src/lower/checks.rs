//! Adds the properties that rule out undefined behaviour, for the kinds that were asked for.

use espalier_ir::{BinaryOp, Condition, Expr, ExprKind, Instr, Property, PropertyKind};

use super::builder::{base_of, constant};
use super::{Lower, Origin};

/// The longest text of a property, in characters. A report gives it one line.
const MAX_TEXT: usize = 120;

impl Lower<'_, '_> {
    pub(super) fn wants(&self, kind: PropertyKind) -> bool {
        let is_memory = matches!(kind, PropertyKind::Bounds | PropertyKind::Null);
        self.program.options.checks.contains(&kind)
            && (!self.body.is_model || (is_memory && self.blamed.is_some()))
    }

    /// The user's code that is to blame for what fails here.
    pub(super) fn culprit(&self) -> Option<&Origin> {
        if self.body.is_model { self.blamed.as_ref() } else { Some(&self.origin) }
    }

    fn check(&mut self, kind: PropertyKind, condition: Condition) {
        let Some(Origin { span, text }) = self.culprit().cloned() else { return };
        let source = self.program.sources.get(span.file.index()).map_or("", String::as_str);
        let written = source.get(text.start as usize..text.end as usize).unwrap_or("");
        let mut characters = written
            .split_whitespace()
            .flat_map(|word| [' '].into_iter().chain(word.chars()))
            .skip(1);
        let mut text: String = characters.by_ref().take(MAX_TEXT).collect();
        if characters.next().is_some() {
            text.push_str("...");
        }
        let property = self.program.properties.add(Property { kind, span, text });
        self.code.emit(Instr::Check { property, condition });
    }

    /// Checks a pointer that is about to be followed.
    pub fn check_not_null(&mut self, address: &Expr) {
        let base = base_of(address).0;
        if self.wants(PropertyKind::Null) && self.object_size(base).is_none() {
            let is_valid = matches!(
                base.kind,
                ExprKind::Global(_) | ExprKind::Function(_) | ExprKind::Constant(1..)
            );
            if !is_valid {
                self.check(PropertyKind::Null, Condition::NonZero(base.clone()));
            }
        }
    }

    /// Checks an access of `bytes` bytes, unless it is plainly inside a variable.
    pub fn check_access(&mut self, address: &Expr, bytes: Expr) {
        if self.program.options.checks.is_empty() {
            return;
        }
        let (address, bytes) =
            (address.clone().cast(self.code.pointer), bytes.cast(self.code.pointer));
        self.check_not_null(&address);
        let (base, offset) = base_of(&address);
        let end = offset.zip(constant(&bytes)).map(|(offset, bytes)| u128::from(offset) + bytes);
        let is_inside =
            end.zip(self.object_size(base)).is_some_and(|(end, size)| end <= size.into());
        if self.wants(PropertyKind::Bounds) && !is_inside {
            self.check(PropertyKind::Bounds, Condition::InBounds { address, bytes });
        }
    }

    /// Checks the first byte of what a library function reads, unless the pointer is null.
    pub fn check_readable(&mut self, address: &Expr) {
        let address = address.clone().cast(self.code.pointer);
        let (base, offset) = base_of(&address);
        let is_inside = offset.zip(self.object_size(base)).is_some_and(|(at, size)| at < size);
        if self.wants(PropertyKind::Bounds) && !is_inside && constant(&address).is_none() {
            self.check(PropertyKind::Bounds, Condition::Readable(address));
        }
    }

    /// Checks that the zeros of a new object land before another thread frees it.
    pub fn check_zeros(&mut self, object: &Expr) {
        if self.wants(PropertyKind::Bounds) {
            let (address, bytes) = (object.clone(), self.code.size(0));
            self.check(PropertyKind::Bounds, Condition::InBounds { address, bytes });
        }
    }

    /// Checks that an address is the start of a heap object that is still alive.
    pub fn check_freeable(&mut self, address: &Expr) {
        if self.wants(PropertyKind::Bounds) {
            self.check(PropertyKind::Bounds, Condition::HeapStart(address.clone()));
            self.check(
                PropertyKind::Bounds,
                Condition::InBounds { address: address.clone(), bytes: self.code.size(0) },
            );
        }
    }

    /// Checks a write whose length is not modelled, such as that of `sprintf`. It is never proved.
    pub fn check_unbounded_write(&mut self, address: &Expr) {
        self.check_not_null(address);
        if self.wants(PropertyKind::Bounds) {
            self.check(PropertyKind::Bounds, Condition::Unknown);
        }
    }

    /// The size of the variable that `base` is the address of, if it plainly is that.
    pub fn object_size(&self, base: &Expr) -> Option<u64> {
        match base.kind {
            ExprKind::Reg(reg) => self.frame.get(&reg).copied(),
            ExprKind::Global(id) => match self.module.globals.get(id.index()) {
                Some(global) => self.types[global.ty].bytes,
                None => self.program.globals[id.index()].as_ref()?.bytes,
            },
            _ => None,
        }
    }

    /// Checks that an operation is defined, unless it is known to be safe.
    pub(super) fn check_defined(&mut self, operation: impl FnOnce() -> Expr, is_safe: bool) {
        if self.wants(PropertyKind::Overflow) && !is_safe {
            self.check(PropertyKind::Overflow, Condition::Defined(operation()));
        }
    }

    /// Checks that there is no overflow, which is so if `fits` is not zero.
    pub(super) fn check_fits(&mut self, fits: impl FnOnce(&mut Self) -> Expr) {
        if self.wants(PropertyKind::Overflow) {
            let fits = fits(self);
            if constant(&fits).is_none_or(|fits| fits == 0) {
                self.check(PropertyKind::Overflow, Condition::NonZero(fits));
            }
        }
    }

    pub(super) fn check_division(&mut self, dividend: &Expr, divisor: &Expr) {
        let (ty, known) = (dividend.ty, constant(divisor));
        if self.wants(PropertyKind::Division) && known.is_none_or(|divisor| divisor == 0) {
            self.check(PropertyKind::Division, Condition::NonZero(divisor.clone()));
        }
        if ty.signed && known.is_none_or(|divisor| divisor == ty.mask()) {
            self.check_fits(|this| {
                let not_least = this.code.with(BinaryOp::Ne, dividend.clone(), 1 << (ty.bits - 1));
                let not_minus_one = this.code.with(BinaryOp::Ne, divisor.clone(), -1);
                this.code.binary(BinaryOp::Or, not_least, not_minus_one)
            });
        }
    }
}
