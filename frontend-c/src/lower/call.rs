//! Lowers calls and variable arguments.

use espalier_ir::{self as ir, Expr, FunctionId, Instr, Order, PropertyKind, Terminator};

use super::{Lower, Recipe};
use crate::ast::{self, Signature, Slot, TypeId, Types};
use crate::library;
use crate::passes::Draft;

/// An evaluated argument.
#[derive(Clone)]
pub struct Argument {
    pub value: Expr,
    pub ty: TypeId,
}

impl<'m> Lower<'_, 'm> {
    pub(super) fn call(
        &mut self,
        callee: &'m ast::Expr,
        arguments: &'m [ast::Expr],
        ty: TypeId,
    ) -> Expr {
        let (named, allocated_type) = (callee.named_function(), self.allocated_type.take());
        let operands = arguments.iter().chain(named.is_none().then_some(callee));
        let mut arguments = self.unsequenced(operands, |this, operand| {
            let (value, ty) = (this.value(operand), operand.ty);
            let is_passed = this.types.is_aggregate(ty) && !this.types.decays(ty);
            Argument { value: if is_passed { this.copied(value, ty) } else { value }, ty }
        });
        self.code.sequence_point();
        self.allocated_type = allocated_type;
        if let Some(id) = named {
            return self.call_function(id, arguments, ty);
        }
        let target = arguments.pop().map_or(self.code.size(0), |pointer| pointer.value);
        self.check_not_null(&target);
        let signature = self.types.signature(self.types.pointee(callee.ty).unwrap_or(callee.ty));
        let fixed = signature.filter(|signature| signature.variadic).map(|s| s.parameters.len());
        self.call_pointer(target, arguments, fixed, ty)
    }

    /// Calls through a pointer. Each function that such a call would not serve is called by name.
    fn call_pointer(
        &mut self,
        target: Expr,
        arguments: Vec<Argument>,
        fixed: Option<usize>,
        ty: TypeId,
    ) -> Expr {
        let pointed_to = self.program.library_uses.pointed_to.iter().copied();
        let special: Vec<_> = pointed_to.filter(|&id| self.needs_name(id, fixed)).collect();
        let meeting = (!special.is_empty())
            .then(|| (self.code.block(), self.code.register(self.machine_type(ty), None)));
        for (id, (after, result)) in special.into_iter().zip(meeting.into_iter().cycle()) {
            let address = self.function_address(id);
            let is_meant = self.code.binary(ir::BinaryOp::Eq, address, target.clone());
            self.when(is_meant, |this| {
                let value = this.call_function(id, arguments.clone(), ty);
                this.code.assign(result, value);
                this.code.end(Terminator::Jump(after));
            });
        }
        let value = self.emit_call(target, arguments, fixed, ty);
        library::may_set_errno(self, "a call through a pointer", |uses| uses.outside);
        let Some((after, result)) = meeting else { return value };
        self.code.assign(result, value);
        self.code.continue_at(after);
        self.code.read(result)
    }

    /// Whether a call through a pointer, which packs the arguments after `fixed`, would pass them
    /// where the function does not look, or leave out some of what it does.
    fn needs_name(&self, id: FunctionId, fixed: Option<usize>) -> bool {
        let ast::Function { name, signature, body, .. } = &self.module.functions[id.index()];
        let count = signature.parameters.len();
        match body {
            None if library::takes_format(name) => true,
            None if !self.program.library_uses.outside_variables.is_empty() => true,
            _ if signature.variadic => fixed != Some(count),
            _ => fixed.is_some_and(|fixed| fixed < count),
        }
    }

    /// Lets the function `name`, which is outside the program, write to the variables that are too.
    pub fn change_outside_variables(&mut self, name: &str) {
        if !self.program.library_uses.outside_variables.is_empty() {
            let id = self.program.function_id(Recipe::OutsideWrites(name.into()));
            self.emit_call(self.symbol(ir::ExprKind::Function(id)), Vec::new(), None, Types::VOID);
        }
    }

    /// The address of a private copy of an aggregate.
    pub(super) fn copied(&mut self, value: Expr, ty: TypeId) -> Expr {
        let copy = self.temporary(ty);
        self.copy(copy.clone(), value, ty);
        copy
    }

    /// Calls a function of the module, and gives its result as a `ty`.
    pub fn call_function(
        &mut self,
        id: FunctionId,
        mut arguments: Vec<Argument>,
        ty: TypeId,
    ) -> Expr {
        let function = &self.module.functions[id.index()];
        let Some(body) = &function.body else {
            if let Some(result) = library::call(self, &function.name, &arguments, ty) {
                return result;
            }
            let callee =
                ir::ExprKind::Function(self.program.function_id(Recipe::Function(id, None)));
            // What it calls back may see the change too.
            if arguments.iter().any(|argument| self.types.pointee(argument.ty).is_some()) {
                self.change_outside_variables(&function.name);
            }
            let result = self.emit_call(self.symbol(callee), arguments, None, ty);
            self.change_outside_variables(&function.name);
            library::may_set_errno(self, &function.name, |_| true);
            // Returning would be undefined.
            if function.never_returns {
                self.code.end(Terminator::Halt);
            }
            return result;
        };
        // The call may have seen no prototype, or another one.
        let Signature { result, parameters, variadic } = &function.signature;
        for (argument, &ty) in arguments.iter_mut().zip(parameters) {
            if self.types.is_floating(ty) || self.types.is_floating(argument.ty) {
                *argument =
                    Argument { value: self.convert(argument.value.clone(), argument.ty, ty), ty };
            }
        }
        // A model cannot tell that it was given a member of a null pointer, as in `strlen(p->name)`.
        for Argument { value, .. } in arguments.iter().filter(|_| body.is_model) {
            if matches!(value.kind, ir::ExprKind::Binary(ir::BinaryOp::Offset, ..)) {
                self.check_not_null(value);
            }
        }
        let checks_memory = self.wants(PropertyKind::Bounds) || self.wants(PropertyKind::Null);
        let blamed = self.culprit().cloned().filter(|_| body.is_model && checks_memory);
        let callee = ir::ExprKind::Function(self.program.function_id(Recipe::Function(id, blamed)));
        let ty = if self.types.is_aggregate(*result) { *result } else { ty };
        self.emit_call(self.symbol(callee), arguments, variadic.then_some(parameters.len()), ty)
    }

    /// The address of a new function with no body.
    pub fn outside_function(&mut self, name: &str) -> Expr {
        let (parameters, registers, blocks, regions, loose) = Default::default();
        let function =
            ir::Function { name: name.into(), span: self.code.span, parameters, registers, blocks };
        let id = self.program.add_function(Draft { function, regions, loose });
        self.symbol(ir::ExprKind::Function(id))
    }

    /// Emits a call. The arguments after the first `fixed` are packed into one object.
    pub fn emit_call(
        &mut self,
        callee: Expr,
        mut arguments: Vec<Argument>,
        fixed: Option<usize>,
        ty: TypeId,
    ) -> Expr {
        let extra =
            fixed.filter(|&fixed| fixed <= arguments.len()).map(|fixed| arguments.split_off(fixed));
        if let Some(extra) = &extra {
            library::pass_on(self, &arguments, extra);
        }
        let room = self.types.is_aggregate(ty).then(|| self.temporary(ty));
        let packed = extra.map(|extra| self.pack(extra));
        let values = arguments.into_iter().map(|argument| argument.value);
        let arguments = room.clone().into_iter().chain(values).chain(packed).collect();
        let dst = self.types.scalar(ty).map(|ty| self.code.register(ty, None));
        self.code.emit(Instr::Call { dst, callee: callee.cast(self.code.pointer), arguments });
        room.or(dst.map(|dst| self.code.read(dst))).unwrap_or(self.zero(ty))
    }

    /// The room that a variable argument takes.
    fn packed_size(&self, ty: TypeId) -> u64 {
        self.types[ty].bytes.unwrap_or(0).next_multiple_of(8)
    }

    fn pack(&mut self, arguments: Vec<Argument>) -> Expr {
        let bytes = arguments.iter().map(|argument| self.packed_size(argument.ty)).sum();
        let reg = self.frame_object("(arguments)".into(), Types::VOID, bytes);
        let mut offset = 0;
        for Argument { value, ty } in arguments {
            let part = self.part(self.code.read(reg), Slot::whole(ty).shifted(offset));
            self.write_with(&part, value, Order::Plain);
            offset += self.packed_size(ty);
        }
        self.code.read(reg)
    }

    /// `va_arg`, on the list whose address is `list`.
    pub(super) fn next_argument(&mut self, list: &'m ast::Expr, ty: TypeId) -> Expr {
        let list = self.value(list);
        let next = self.code.load(self.code.pointer, list.clone(), Order::Plain);
        let after = self.code.at(next.clone(), self.packed_size(ty));
        self.code.store(list, after, Order::Plain);
        let argument = self.part(next, Slot::whole(ty));
        self.read(&argument)
    }
}
