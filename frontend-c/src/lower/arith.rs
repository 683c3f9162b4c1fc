//! C's conversions and arithmetic, on lowered values.

use espalier_ir::{BinaryOp, Expr, ExprKind, FloatOp, Instr, Order, Source, Ty, UnaryOp};

use super::Lower;
use super::builder::constant;
use crate::ast::{Kind, Length, Operator, TypeId, Types};

const WIDE_FLOATS: &str = "`long double` arithmetic";
const OPAQUE: &str = "arithmetic on complex numbers or vectors";

impl Lower<'_, '_> {
    /// An unknown value that stands for the named computation.
    pub fn approximate(&mut self, what: &str, ty: TypeId) -> Expr {
        let source = Source::Approximation(what.into());
        if self.types[ty].kind == Kind::Bool {
            return self.any_within(Ty::U8, source, 0, 1);
        }
        if !self.types.is_aggregate(ty) {
            return self.code.any(self.machine_type(ty), source);
        }
        let (to, bytes) = (self.temporary(ty), Some(self.size_of(ty)));
        self.code.emit(Instr::Scramble { to: to.clone(), bytes, source });
        to
    }

    /// An unknown 0 or 1 that stands for the named computation.
    fn approximate_truth(&mut self, what: &str) -> Expr {
        let any = self.approximate(what, Types::INT);
        self.code.with(BinaryOp::Ne, any, 0)
    }

    /// A value that is zero exactly if `value` is false.
    pub fn truth(&mut self, value: Expr, ty: TypeId) -> Expr {
        match &self.types[ty].kind {
            Kind::Float(_) => {
                let is_zero = self.code.with(BinaryOp::Float(FloatOp::Eq), value, 0);
                self.code.with(BinaryOp::Eq, is_zero, 0)
            }
            Kind::Coarse(_) => self.approximate_truth(WIDE_FLOATS),
            Kind::Opaque(_) => self.approximate_truth(OPAQUE),
            _ => value,
        }
    }

    pub fn convert(&mut self, value: Expr, from: TypeId, to: TypeId) -> Expr {
        let (types, ty) = (self.types, self.machine_type(to));
        match (&types[from].kind, &types[to].kind) {
            (_, Kind::Void) => self.zero(to),
            (Kind::Record(_), Kind::Record(_)) if types[from].atomic || types[to].atomic => value,
            _ if from == to => value.cast(ty),
            (Kind::Opaque(a), Kind::Opaque(b)) if a == b => value,
            (Kind::Opaque(_), _) | (_, Kind::Opaque(_)) => self.approximate(OPAQUE, to),
            (Kind::Record(_), Kind::Record(_)) if types[from].bytes == types[to].bytes => value,
            (_, Kind::Record(record)) if record.is_union => {
                let union = self.temporary(to);
                match types.scalar(from) {
                    Some(_) => self.code.store(union.clone(), value, Order::Plain),
                    None => self.copy(union.clone(), value, from),
                }
                union
            }
            (Kind::Record(_), _) | (_, Kind::Record(_)) => self.unsupported("this conversion", to),
            (Kind::Bool, Kind::Bool) => value,
            (_, Kind::Bool) => {
                let truth = self.truth(value, from);
                let is_bit = matches!(truth.kind, ExprKind::Binary(op, ..) if op.is_comparison());
                let bit = if is_bit { truth } else { self.code.with(BinaryOp::Ne, truth, 0) };
                self.retype_comparison(bit, ty)
            }
            (Kind::Coarse(a), Kind::Coarse(b))
                if a == b && types[from].atomic != types[to].atomic =>
            {
                value
            }
            (Kind::Coarse(_), _) | (_, Kind::Coarse(_)) => self.approximate(WIDE_FLOATS, to),
            (Kind::Float(a), Kind::Float(b)) if a == b => value,
            (Kind::Float(_), Kind::Float(_)) => self.code.unary(ty, UnaryOp::FloatToFloat, value),
            (Kind::Float(_), _) => {
                let result = self.code.unary(ty, UnaryOp::FloatToInt, value.clone());
                self.check_defined(
                    || Expr::unary(ty, UnaryOp::FloatToInt, value),
                    constant(&result).is_some(),
                );
                self.narrow(result, to)
            }
            (_, Kind::Float(_)) => self.code.unary(ty, UnaryOp::IntToFloat, value),
            _ => {
                let result = self.code.cast(value, ty);
                self.narrow(result, to)
            }
        }
    }

    /// A comparison gives 0 or 1 of any type, so it needs no cast.
    fn retype_comparison(&mut self, bit: Expr, ty: Ty) -> Expr {
        match bit.kind {
            ExprKind::Binary(op, ..) if op.is_comparison() => Expr { ty, ..bit },
            _ => self.code.cast(bit, ty),
        }
    }

    /// Wraps the value of a `_BitInt` to its width.
    fn narrow(&mut self, value: Expr, ty: TypeId) -> Expr {
        match self.types[ty].kind {
            Kind::Int { width, .. } => self.truncate(value, width.into()),
            _ => value,
        }
    }

    /// The size of a type. As in GNU C, that of `void` or a function is 1.
    pub fn size_of(&mut self, ty: TypeId) -> Expr {
        let (element, length) = match (self.types[ty].bytes, &self.types[ty].kind) {
            (Some(bytes), _) => return self.code.size(bytes),
            (_, Kind::Void | Kind::Function(_)) => return self.code.size(1),
            (_, Kind::Array { element, length: Length::Fixed(length) }) => {
                (*element, self.code.size(*length))
            }
            (_, Kind::Array { element, .. }) if self.lengths.contains_key(&ty) => {
                (*element, self.code.read(self.lengths[&ty]))
            }
            _ => return self.unsupported("the size of this type", Types::SIZE),
        };
        let stride = self.size_of(element);
        self.code.binary(BinaryOp::Mul, length, stride)
    }

    /// The number of bytes in `count` elements of what `pointer` points to.
    pub fn scaled(&mut self, count: Expr, pointer: TypeId) -> Expr {
        let stride = self.size_of(self.types.pointee(pointer).unwrap_or(Types::VOID));
        let count = self.code.cast(count, self.code.pointer);
        if constant(&stride) == Some(1) {
            count
        } else {
            self.code.binary(BinaryOp::Mul, count, stride)
        }
    }

    /// `left op right`, where C's conversions have been made. The result has type `ty`.
    pub fn arithmetic(
        &mut self,
        op: Operator,
        left: (Expr, TypeId),
        right: (Expr, TypeId),
        ty: TypeId,
    ) -> Expr {
        use Operator::{Add, Eq, Ge, Gt, Le, Lt, Ne, Sub};
        let types = self.types;
        let result = match (op, &types[left.1].kind, &types[right.1].kind) {
            (_, Kind::Opaque(_), _) | (_, _, Kind::Opaque(_)) => self.approximate(OPAQUE, ty),
            (Gt, ..) => self.arithmetic(Lt, right, left, ty),
            (Ge, ..) => self.arithmetic(Le, right, left, ty),
            (Eq | Ne | Lt | Le, Kind::Coarse(_), _) => self.approximate_truth(WIDE_FLOATS),
            (_, Kind::Coarse(_), _) => self.approximate(WIDE_FLOATS, ty),
            (Sub, Kind::Pointer(pointee), Kind::Pointer(_)) => {
                let signed = Ty::signed(self.code.pointer.bits);
                let bytes = self.code.binary(BinaryOp::Sub, left.0, right.0).cast(signed);
                let stride = self.size_of(*pointee);
                if constant(&stride) == Some(1) {
                    bytes
                } else {
                    self.code.binary(BinaryOp::Div, bytes, stride)
                }
            }
            (Add | Sub, Kind::Pointer(_), _) => {
                let mut bytes = self.scaled(right.0, left.1);
                if op == Sub {
                    bytes = self.code.binary(BinaryOp::Sub, self.code.size(0), bytes);
                }
                self.code.offset(left.0, bytes)
            }
            (Add, _, Kind::Pointer(_)) => self.arithmetic(Add, right, left, ty),
            (_, Kind::Float(_), _) => self.float_arithmetic(op, left.0, right.0),
            _ => self.integer_arithmetic(op, left.0, right.0, left.1),
        };
        result.cast(self.machine_type(ty))
    }

    fn float_arithmetic(&mut self, op: Operator, left: Expr, right: Expr) -> Expr {
        let float = match op {
            Operator::Add => FloatOp::Add,
            Operator::Sub => FloatOp::Sub,
            Operator::Mul => FloatOp::Mul,
            Operator::Eq | Operator::Ne => FloatOp::Eq,
            Operator::Lt => FloatOp::Lt,
            Operator::Le => FloatOp::Le,
            _ => FloatOp::Div,
        };
        let result = self.code.binary(BinaryOp::Float(float), left, right);
        if op == Operator::Ne { self.code.with(BinaryOp::Eq, result, 0) } else { result }
    }

    fn integer_arithmetic(&mut self, op: Operator, left: Expr, right: Expr, ty: TypeId) -> Expr {
        let is_exact = left.ty.signed && !self.body.wraps;
        let op = match op {
            Operator::Add if is_exact => BinaryOp::AddExact,
            Operator::Sub if is_exact => BinaryOp::SubExact,
            Operator::Mul if is_exact => BinaryOp::MulExact,
            Operator::Add => BinaryOp::Add,
            Operator::Sub => BinaryOp::Sub,
            Operator::Mul => BinaryOp::Mul,
            Operator::Div => BinaryOp::Div,
            Operator::Rem => BinaryOp::Rem,
            Operator::Shl => BinaryOp::Shl,
            Operator::Shr => BinaryOp::Shr,
            Operator::And => BinaryOp::And,
            Operator::Or => BinaryOp::Or,
            Operator::Xor => BinaryOp::Xor,
            Operator::Eq => return self.code.binary(BinaryOp::Eq, left, right),
            Operator::Ne => return self.code.binary(BinaryOp::Ne, left, right),
            Operator::Lt | Operator::Gt => return self.code.binary(BinaryOp::Lt, left, right),
            Operator::Le | Operator::Ge => return self.code.binary(BinaryOp::Le, left, right),
        };
        let is_shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr);
        let right = if is_shift { right } else { right.cast(left.ty) };
        let operation = || Expr::binary(left.ty, op, left.clone(), right.clone());
        match op {
            BinaryOp::AddExact | BinaryOp::SubExact | BinaryOp::MulExact => {
                let folded =
                    constant(&left).zip(constant(&right)).map(|(a, b)| op.apply(left.ty, a, b));
                self.check_defined(operation, matches!(folded, Some(Ok(_))));
            }
            BinaryOp::Shl | BinaryOp::Shr => {
                self.check_defined(
                    operation,
                    constant(&right).is_some_and(|count| count < left.ty.bits.into()),
                );
            }
            BinaryOp::Div | BinaryOp::Rem => self.check_division(&left, &right),
            _ => {}
        }
        let wide = self.code.binary(op, left, right);
        let result = self.narrow(wide.clone(), ty);
        if is_exact && !is_shift && result != wide {
            self.check_fits(|this| this.code.binary(BinaryOp::Eq, wide, result.clone()));
        }
        result
    }

    pub(super) fn negate(&mut self, value: Expr, ty: TypeId) -> Expr {
        match self.types[ty].kind {
            Kind::Float(float) => self.code.with(BinaryOp::Xor, value, 1 << (float.bits - 1)),
            _ => self.arithmetic(Operator::Sub, (self.zero(ty), ty), (value, ty), ty),
        }
    }
}
