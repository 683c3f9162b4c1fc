//! Lowers the declarations of automatic variables.

use espalier_ir::{Expr, Instr, Order, Source, Storage, Ty};

use super::function::Home;
use super::{Lower, Lvalue, layout};
use crate::ast::{Initialiser, LocalId, Slot};

impl<'m> Lower<'_, 'm> {
    pub(super) fn declare(&mut self, id: LocalId, values: Option<&'m Initialiser>) {
        let local = &self.body.locals[id.index()];
        let home = self.home(id);
        if let (Home::Memory(object), 2..) = (home, self.depth) {
            self.inner_objects.push((object, self.code.span));
        }
        let source = Source::Uninitialised(local.name.clone());
        match (home, self.types[local.ty].bytes) {
            (Home::Memory(reg), None) => {
                let bytes = self.size_of(local.ty);
                let address =
                    self.allocate(&local.name, bytes, Storage::Stack, values.is_some(), local.ty);
                return self.code.assign(reg, address);
            }
            _ if values.is_some() => {}
            (Home::Register(dst), _) => self.code.emit(Instr::Any { dst, source }),
            // The object was made on entry, and may still hold what an earlier round left in it.
            (Home::Memory(reg), Some(bytes)) if self.after_label || !self.continues.is_empty() => {
                let (to, bytes) = (self.code.read(reg), Some(self.code.size(bytes)));
                self.code.emit(Instr::Scramble { to, bytes, source });
            }
            _ => {}
        }
        if let Some(values) = values {
            let lvalue = self.at_home(home, local.ty);
            self.initialise(&lvalue, values);
        }
    }

    /// Gives `lvalue` the values of an initialiser, with plain stores, and zeroes the rest of it.
    pub(super) fn initialise(&mut self, lvalue: &Lvalue, values: &'m Initialiser) {
        let computed = self.unsequenced(values, |this, (slot, value)| {
            let value = this.value_as(value, slot.ty);
            // Unlike operands, the items of a list may change what the others read: `{i, i++}`.
            match values.len() {
                1 => value,
                _ if this.types.is_aggregate(slot.ty) => this.copied(value, slot.ty),
                _ => this.code.snapshot(value),
            }
        });
        if !self.types.is_aggregate(lvalue.ty) {
            let value = computed.into_iter().next().unwrap_or(self.zero(lvalue.ty));
            self.write_with(lvalue, value, Order::Plain);
            return;
        }
        let address = self.address(lvalue);
        self.zero_rest(&address, lvalue, values);
        for ((slot, _), value) in values.iter().zip(computed) {
            let part = self.part(address.clone(), *slot);
            self.write_with(&part, value, Order::Plain);
        }
    }

    fn zero_rest(&mut self, address: &Expr, lvalue: &Lvalue, values: &Initialiser) {
        let types = self.types;
        let given = || values.iter().map(|(slot, _)| slot).filter(|slot| slot.bits.is_none());
        let extent = |slot: &Slot| slot.offset..slot.offset + types[slot.ty].bytes.unwrap_or(0);
        let Some(leaves) = layout::leaves(types, lvalue.ty) else {
            let bytes = types[lvalue.ty].bytes.unwrap_or(0);
            let covered = given()
                .map(extent)
                .fold(0, |end, part| if part.start == end { part.end } else { end });
            if covered < bytes {
                let (to, bytes) = (address.clone(), self.code.size(bytes));
                self.code.emit(Instr::Fill { to, value: Expr::constant(Ty::U8, 0), bytes });
            }
            return;
        };
        for (offset, ty) in leaves {
            if !given()
                .map(extent)
                .any(|part| part.start <= offset && offset + ty.bytes() <= part.end)
            {
                let address = self.code.at(address.clone(), offset);
                self.code.store(address, Expr::constant(ty, 0), Order::Plain);
            }
        }
    }
}
