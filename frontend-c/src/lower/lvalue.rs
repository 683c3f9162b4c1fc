//! Reads and writes lvalues.

use espalier_ir::{self as ir, BinaryOp, Expr, Instr, Order, Reg, Source, Ty};

use super::function::Home;
use super::layout::{self, Piece};
use super::{Lower, Origin, Recipe};
use crate::ast::{self, BitField, ExprKind, Slot, TypeId, Types};

/// Something that can be read and written.
#[derive(Clone)]
pub struct Lvalue {
    location: Location,
    pub ty: TypeId,
    /// The source text that a failed check on an access is reported for.
    origin: Origin,
}

#[derive(Clone)]
enum Location {
    Register(Reg),
    Memory(Expr),
    /// A bit-field, and the address of its run.
    Bits(Expr, BitField),
}

impl Lvalue {
    pub fn is_register(&self) -> bool {
        matches!(self.location, Location::Register(_))
    }
}

impl<'m> Lower<'_, 'm> {
    /// The part `slot` of the object at `address`.
    pub fn part(&mut self, address: Expr, slot: Slot) -> Lvalue {
        let address = self.code.at(address, slot.offset);
        let location = match slot.bits {
            Some(bits) => Location::Bits(address, bits),
            None => Location::Memory(address),
        };
        Lvalue { location, ty: slot.ty, origin: self.origin.clone() }
    }

    pub(super) fn at_home(&mut self, home: Home, ty: TypeId) -> Lvalue {
        match home {
            Home::Register(reg) => {
                Lvalue { location: Location::Register(reg), ty, origin: self.origin.clone() }
            }
            Home::Memory(reg) => self.part(self.code.read(reg), Slot::whole(ty)),
        }
    }

    pub fn lvalue(&mut self, expr: &'m ast::Expr) -> Lvalue {
        self.inside(expr, |this| {
            let address = match &expr.kind {
                ExprKind::Local(id) => {
                    let home = this.used_home(*id);
                    return this.at_home(home, expr.ty);
                }
                ExprKind::Literal(id, values) => {
                    let home = this.home(*id);
                    let lvalue = this.at_home(home, expr.ty);
                    this.initialise(&lvalue, values);
                    return lvalue;
                }
                ExprKind::Member(record, slot) => {
                    let record = this.lvalue(record);
                    let address = this.address(&record);
                    return this.part(address, *slot);
                }
                ExprKind::Global(id) => this.symbol(ir::ExprKind::Global(*id)),
                ExprKind::Function(id) => this.function_address(*id),
                ExprKind::Deref(pointer) => this.value(pointer),
                _ if this.types.scalar(expr.ty).is_none() => this.value(expr),
                _ => {
                    let (value, reg) =
                        (this.value(expr), this.code.register(this.machine_type(expr.ty), None));
                    this.code.assign(reg, value);
                    return this.at_home(Home::Register(reg), expr.ty);
                }
            };
            this.part(address, Slot::whole(expr.ty))
        })
    }

    /// The address of a global or a function.
    pub fn symbol(&self, kind: ir::ExprKind) -> Expr {
        Expr { ty: self.code.pointer, kind }
    }

    /// The address of a function of the module.
    pub fn function_address(&mut self, id: ir::FunctionId) -> Expr {
        let id = self.program.function_id(Recipe::Function(id, None));
        self.symbol(ir::ExprKind::Function(id))
    }

    pub fn address(&mut self, lvalue: &Lvalue) -> Expr {
        match &lvalue.location {
            Location::Memory(address) => address.clone(),
            _ => self.unsupported("the address of what has none", Types::SIZE),
        }
    }

    /// `&lvalue`. A weak symbol that nothing defines may be null.
    pub(super) fn address_of(&mut self, expr: &'m ast::Expr) -> Expr {
        let lvalue = self.lvalue(expr);
        let address = self.address(&lvalue);
        let (functions, globals) = (&self.module.functions, &self.module.globals);
        let name = match expr.kind {
            ExprKind::Function(id) if functions[id.index()].optional => &functions[id.index()].name,
            ExprKind::Global(id) if globals[id.index()].optional => &globals[id.index()].name,
            _ => return address,
        };
        let is_linked =
            self.choice(Source::Approximation(format!("whether `{name}` is linked").into()));
        self.select(is_linked, address.ty, |_| address, |this| this.code.size(0))
    }

    /// The address of an lvalue that is about to be accessed, after the checks that were asked for.
    pub fn checked_address(&mut self, lvalue: &Lvalue) -> Expr {
        let (address, bytes) = match &lvalue.location {
            Location::Bits(address, bits) => (address.clone(), bits.run_bytes),
            _ => (self.address(lvalue), self.types[lvalue.ty].bytes.unwrap_or(0)),
        };
        let outer = std::mem::replace(&mut self.origin, lvalue.origin.clone());
        self.check_access(&address, self.code.size(bytes));
        self.origin = outer;
        address
    }

    /// The order that an ordinary access to a value of this type has.
    fn default_order(&self, ty: TypeId) -> Order {
        if self.types[ty].atomic { Order::SeqCst } else { Order::Plain }
    }

    pub fn read(&mut self, lvalue: &Lvalue) -> Expr {
        let order = self.default_order(lvalue.ty);
        match &lvalue.location {
            Location::Register(reg) => self.code.read(*reg),
            Location::Memory(address)
                if self.types.decays(lvalue.ty) || lvalue.ty == Types::VOID =>
            {
                address.clone()
            }
            Location::Memory(_) => {
                let address = self.checked_address(lvalue);
                if order == Order::Plain && self.types.is_aggregate(lvalue.ty) {
                    return address;
                }
                let Some(ty) = self.word(lvalue.ty) else { return self.zero(lvalue.ty) };
                let word = self.code.load(ty, address, order);
                self.value_of_word(word, lvalue.ty)
            }
            Location::Bits(_, bits) => {
                let address = self.checked_address(lvalue);
                self.read_bits(&address, *bits, self.machine_type(lvalue.ty))
            }
        }
    }

    /// Assigns `value`, which has the lvalue's type, and gives the value that the lvalue then has.
    pub fn write(&mut self, lvalue: &Lvalue, value: Expr) -> Expr {
        self.write_with(lvalue, value, self.default_order(lvalue.ty))
    }

    pub(super) fn write_with(&mut self, lvalue: &Lvalue, value: Expr, order: Order) -> Expr {
        if let Location::Register(reg) = lvalue.location {
            self.code.assign(reg, value);
            return self.code.read(reg);
        }
        let address = self.checked_address(lvalue);
        if let Location::Bits(_, bits) = lvalue.location {
            self.write_bits(&address, bits, &value);
            return self.truncate(value, bits.width);
        }
        if order == Order::Plain && self.types.is_aggregate(lvalue.ty) {
            self.copy(address, value.clone(), lvalue.ty);
        } else if let Some(word) = self.word_of_value(value.clone(), lvalue.ty) {
            self.code.store(address.clone(), word, order);
            self.write_excess(address, lvalue.ty);
        }
        value
    }

    /// Writes the bytes of a 12-byte `long double` that no register holds.
    fn write_excess(&mut self, address: Expr, ty: TypeId) {
        if let (&ast::Kind::Coarse(held), Some(bytes)) =
            (&self.types[ty].kind, self.types[ty].bytes)
            && held.bytes() < bytes
        {
            let to = self.code.at(address, held.bytes());
            let bytes = Some(self.code.size(bytes - held.bytes()));
            let source = Source::Approximation("the bytes of a `long double`".into());
            self.code.emit(Instr::Scramble { to, bytes, source });
        }
    }

    /// The type in which one access moves a `ty`. If there is none, the path ends.
    pub fn word(&mut self, ty: TypeId) -> Option<Ty> {
        let bytes = self.types[ty].bytes.filter(|bytes| matches!(bytes, 1 | 2 | 4 | 8 | 16));
        let word = self.types.scalar(ty).or(bytes.map(|bytes| Ty::unsigned(bytes as u8 * 8)));
        if word.is_none() {
            self.unsupported("an atomic access of this size", ty);
        }
        word
    }

    /// A value of type `ty` as one integer.
    pub fn word_of_value(&mut self, value: Expr, ty: TypeId) -> Option<Expr> {
        let word = self.word(ty)?;
        if !self.types.is_aggregate(ty) {
            return Some(value.cast(word));
        }
        let padded = self.temporary(ty);
        self.code.store(padded.clone(), Expr::constant(word, 0), Order::Plain);
        self.copy(padded.clone(), value, ty);
        Some(self.code.load(word, padded, Order::Plain))
    }

    /// The inverse of [`Lower::word_of_value`].
    pub fn value_of_word(&mut self, word: Expr, ty: TypeId) -> Expr {
        if !self.types.is_aggregate(ty) {
            return word;
        }
        let object = self.temporary(ty);
        self.code.store(object.clone(), word, Order::Plain);
        object
    }

    /// Copies an object of type `ty`. A small one is read in any order, then written in order.
    pub fn copy(&mut self, to: Expr, from: Expr, ty: TypeId) {
        let Some(leaves) = layout::leaves(self.types, ty) else {
            let bytes = self.size_of(ty);
            return self.code.emit(Instr::Copy { to, from, bytes });
        };
        let values = self.unsequenced(&leaves, |this, &(offset, ty)| {
            let address = this.code.at(from.clone(), offset);
            this.code.load(ty, address, Order::Plain)
        });
        for ((offset, _), value) in leaves.into_iter().zip(values) {
            let address = self.code.at(to.clone(), offset);
            self.code.store(address, value, Order::Plain);
        }
    }

    /// The low `width` bits of `value`, extended to its type.
    pub(super) fn truncate(&mut self, value: Expr, width: u64) -> Expr {
        let spare = i128::from(value.ty.bits) - i128::from(width);
        if spare <= 0 {
            value
        } else if value.ty.signed {
            let raised = self.code.with(BinaryOp::Shl, value, spare);
            self.code.with(BinaryOp::Shr, raised, spare)
        } else {
            self.code.with(BinaryOp::And, value, layout::ones(width) as i128)
        }
    }

    /// `value`, shifted left by `bits` if that is not zero, or right if it is negative.
    fn shifted(&mut self, value: Expr, bits: i128) -> Expr {
        match bits {
            0 => value,
            1.. => self.code.with(BinaryOp::Shl, value, bits),
            _ => self.code.with(BinaryOp::Shr, value, -bits),
        }
    }

    fn read_bits(&mut self, run: &Expr, bits: BitField, ty: Ty) -> Expr {
        let mut field = None;
        for piece in layout::pieces(bits, self.module.target).into_iter().filter(|p| p.width > 0) {
            let address = self.code.at(run.clone(), piece.offset);
            let word = self.code.load(piece.ty, address, Order::Plain);
            let low = self.shifted(word, -i128::from(piece.in_piece));
            let part = self.truncate(low, piece.width).cast(ty);
            let part = self.shifted(part, piece.in_field.into());
            field = Some(match field {
                Some(others) => self.code.binary(BinaryOp::Or, others, part),
                None => part,
            });
        }
        let field = field.unwrap_or(Expr::constant(ty, 0));
        if ty.signed { self.truncate(field, bits.width) } else { field }
    }

    /// Loads and stores the whole run, so that a race with a neighbouring field can lose an update.
    fn write_bits(&mut self, run: &Expr, bits: BitField, value: &Expr) {
        for Piece { offset, ty, in_piece, in_field, width } in
            layout::pieces(bits, self.module.target)
        {
            let address = self.code.at(run.clone(), offset);
            let mut word = self.code.load(ty, address.clone(), Order::Plain);
            if width > 0 {
                let low = self.shifted(value.clone(), -i128::from(in_field)).cast(ty);
                let part = self.truncate(low, width);
                let part = self.shifted(part, in_piece.into());
                let others =
                    self.code.with(BinaryOp::And, word, !(layout::ones(width) << in_piece) as i128);
                word = self.code.binary(BinaryOp::Or, others, part);
            }
            self.code.store(address, word, Order::Plain);
        }
    }
}
