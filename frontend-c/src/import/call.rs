//! Imports calls, and the built-in forms that libclang does not name.

use clang::Entity;
use espalier_ir::Ty;
use rustc_hash::FxHashSet;

use super::{Importer, assertion, cursor};
use crate::Error;
use crate::ast::{Expr, ExprKind, Function, Kind, TypeId, Types};
use crate::library::{self, models};

/// Built-in functions that never evaluate their arguments, and their values where clang has none.
const UNEVALUATED: &[(&str, i128)] = &[
    ("__builtin_constant_p", 0),
    ("__builtin_classify_type", 0),
    ("__builtin_object_size", -1),
    ("__builtin_dynamic_object_size", -1),
    ("__builtin_assume", 0),
    ("__atomic_always_lock_free", 0),
];

impl<'tu> Importer<'tu, '_> {
    pub(super) fn call(&mut self, entity: Entity<'tu>, ty: TypeId) -> Result<ExprKind, Error> {
        let name = assertion::callee_name(entity).unwrap_or_default();
        if assertion::form(&name).is_some() {
            return self.assertion(entity, &name);
        }
        if let Some(&(_, default)) = UNEVALUATED.iter().find(|(known, _)| *known == name) {
            return Ok(self.number(ty, cursor::integer(entity).unwrap_or(default)));
        }
        let constants = ["__builtin_inf", "__builtin_huge_val", "__builtin_nan"];
        if (name.ends_with("_is_lock_free") || constants.iter().any(|c| name.starts_with(c)))
            && let Some(constant) = self.evaluate(entity, ty)
        {
            return Ok(constant);
        }
        let mut children = cursor::operands(entity).into_iter();
        let Some(callee) = children.next() else { return Ok(unsupported("this call")) };
        let callee = match cursor::bare(callee).get_reference().filter(|_| !name.is_empty()) {
            Some(function) => {
                let kind = ExprKind::Function(self.function(function)?);
                Expr::new(kind, self.type_of(function), self.span(callee)?)
            }
            None => self.expr(callee)?,
        };
        let mut arguments = self.exprs(children)?;
        let mut name = name;
        if let Some(id) = callee.named_function() {
            name = self.functions[id.index()].name.to_string();
            self.argument_types.extend(arguments.iter().map(|it| (id, it.unconverted().ty)));
        }
        match (name.as_str(), arguments.len()) {
            (
                "__builtin_expect"
                | "__builtin_expect_with_probability"
                | "__builtin_unpredictable",
                1..,
            ) if arguments[1..]
                .iter()
                .all(|a| matches!(a.unconverted().kind, ExprKind::Constant(_))) =>
            {
                return Ok(ExprKind::Convert(Box::new(arguments.swap_remove(0))));
            }
            ("__builtin_va_start" | "__builtin_va_end" | "__builtin_c23_va_start", 1..) => {
                arguments = vec![self.va_list(arguments.swap_remove(0))];
            }
            ("pthread_once" | "call_once", 1..) => {
                if let ExprKind::AddressOf(control) = &arguments[0].unconverted().kind
                    && let ExprKind::Global(id) = control.kind
                {
                    self.global_uses.entry(id).or_default().1 += 1;
                }
            }
            ("__builtin_va_copy", _) => {
                arguments = arguments.into_iter().map(|list| self.va_list(list)).collect();
            }
            _ => {}
        }
        if models::is_demanding(&name, Some(&arguments)) {
            self.demanding.insert(name);
        } else if models::has_costly_result(&name) {
            *self.used_results.entry(name).or_default() += 1;
        }
        Ok(ExprKind::Call(Box::new(callee), arguments))
    }

    /// If `expr` is a call, changes how many of its function's results count as used.
    pub(super) fn count_result(&mut self, expr: &Expr, change: isize) {
        if let ExprKind::Call(callee, _) = &expr.unconverted().kind
            && let Some(id) = callee.named_function()
            && let Some(count) = self.used_results.get_mut(&*self.functions[id.index()].name)
        {
            *count = count.saturating_add_signed(change);
        }
    }

    pub(super) fn demand_used_results(&mut self) {
        let used = self.used_results.drain().filter(|&(_, count)| count > 0);
        self.demanding.extend(used.map(|(name, _)| name));
    }

    /// The type `time_t`, whose width a 32-bit program can choose.
    pub(super) fn time_type(&self) -> Option<Ty> {
        let mut units = 0..self.input.units.len();
        let typedef = units.find_map(|unit| self.linker.typedef(unit, "time_t"))?;
        let bytes = typedef.get_typedef_underlying_type()?.get_sizeof().ok()?;
        matches!(bytes, 4 | 8).then(|| Ty::signed(8 * bytes as u8))
    }

    /// The address of a `va_list` operand. Where that type is an array, it has decayed already.
    fn va_list(&mut self, list: Expr) -> Expr {
        if list.is_place() { self.address_of(list) } else { list }
    }

    /// Widens the result of an undeclared `__VERIFIER_nondet_long` and its like, which C takes to
    /// be an `int`, to the type that the program converts it to.
    pub(super) fn widen_undeclared(&self, operand: &mut Expr, to: TypeId) {
        if let ExprKind::Call(callee, _) = &operand.kind
            && let ExprKind::Function(id) = callee.kind
            && operand.ty == Types::INT
            && let Some(named) = self.functions[id.index()].name.strip_prefix("__VERIFIER_nondet_")
            && library::nondet_range(named, self.types.pointer).is_none_or(|(ty, _)| ty != Ty::I32)
            && self.types.scalar(to).is_some()
        {
            operand.ty = to;
        }
    }

    /// An expression that libclang calls unexposed and that is no implicit conversion.
    pub(super) fn unexposed(&mut self, entity: Entity<'tu>) -> Result<Expr, Error> {
        let (ty, span) = (self.value_type(entity), self.span(entity)?);
        let (token, operands) = (cursor::first_token(entity), cursor::operands(entity));
        let start = |entity: Entity<'tu>| entity.get_range().map(|range| range.get_start());
        let kind = match (token.as_str(), &operands[..]) {
            (_, &[common, _, _, otherwise]) if start(common) == start(entity) => {
                ExprKind::Conditional(self.boxed(common)?, None, self.boxed(otherwise)?)
            }
            ("__builtin_choose_expr", &[condition, then, otherwise]) => {
                match cursor::integer(condition) {
                    Some(value) => return self.expr(if value != 0 { then } else { otherwise }),
                    None => unsupported("this `__builtin_choose_expr`"),
                }
            }
            ("__builtin_va_arg", &[.., list]) => {
                let list = self.expr(list)?;
                ExprKind::VaArg(Box::new(self.va_list(list)))
            }
            _ if token.starts_with("__atomic_") || token.starts_with("__c11_atomic_") => {
                let known = self.known_builtins.get(&token).copied();
                let id = known.unwrap_or_else(|| self.declare_function(&token, None, false));
                self.known_builtins.insert(token.clone(), id);
                let callee = ExprKind::Function(id);
                let callee = Box::new(Expr::new(callee, Types::VOID, span));
                ExprKind::Call(callee, self.exprs(written_order(&token, operands))?)
            }
            _ => match self.evaluate(entity, ty).filter(|_| token.starts_with("__builtin_")) {
                Some(constant) => constant,
                None if token == "__builtin_offsetof" => return self.offset_of(entity, ty, span),
                None => unsupported(&format!("`{token}`")),
            },
        };
        Ok(Expr::new(kind, ty, span))
    }

    /// Notes the use of a function other than by calling it, or of an enumeration constant.
    pub(super) fn note_use(&mut self, name: &str) {
        if models::is_demanding(name, None) {
            self.demanding.insert(name.into());
        }
    }

    /// Whether code outside the program has a mutex or its attributes, and so may choose its kind.
    pub(super) fn shares_a_mutex(&self) -> bool {
        let is_outside =
            |function: &Function| function.body.is_none() && !library::is_library(&function.name);
        let passed =
            self.argument_types.iter().filter(|(id, _)| is_outside(&self.functions[id.index()]));
        let mut pending: Vec<TypeId> = passed.map(|&(_, ty)| ty).collect();
        for Function { signature, .. } in self.functions.iter().filter(|it| is_outside(it)) {
            pending.extend(signature.parameters.iter().chain([&signature.result]));
        }
        let undefined = self.globals.iter().filter(|global| global.initialiser.is_none());
        pending.extend(undefined.map(|global| global.ty));
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            match &self.types[ty].kind {
                _ if !seen.insert(ty) => {}
                Kind::Record(record) if record.is_mutex => return true,
                Kind::Record(record) => pending.extend(record.members.iter().map(|it| it.slot.ty)),
                Kind::Pointer(inner) | Kind::Array { element: inner, .. } => pending.push(*inner),
                _ => {}
            }
        }
        false
    }
}

pub fn unsupported(construct: &str) -> ExprKind {
    ExprKind::Unsupported(construct.into())
}

/// The operands of an atomic built-in as they are written. Clang keeps them as the object, the
/// order, a value, the order on failure, a second value, and whether it is weak.
fn written_order<'tu>(name: &str, operands: Vec<Entity<'tu>>) -> Vec<Entity<'tu>> {
    let order: &[usize] = match operands.len() {
        3 => &[0, 2, 1],
        4 if name == "__atomic_exchange" => &[0, 2, 3, 1],
        5 => &[0, 2, 4, 1, 3],
        6 => &[0, 2, 4, 5, 1, 3],
        _ => return operands,
    };
    order.iter().map(|&index| operands[index]).collect()
}
