//! The function where the first thread starts, and the end of the program.

use espalier_ir::{
    BinaryOp, Expr, ExprKind, FunctionId, Instr, Order, Source, Span, Terminator, Ty,
};

use super::{Argument, Lower, Lowering, Recipe};
use crate::ast::{Kind, Types};
use crate::passes::Draft;

/// Runs the constructors, then the entry, which exits.
pub(super) fn lower(program: &mut Lowering) -> Draft {
    let module = program.module;
    let entry = &module.functions[module.entry.index()];
    let mut this = Lower::new(program, None, entry.span);
    if let Some(slot) = this.first_thread_slot() {
        let handle = this.code.define(this.code.pointer, |dst| Instr::ThisThread { dst });
        this.code.store(slot, handle, Order::Plain);
    }
    this.call_each(&module.constructors);
    let locals = entry.body.iter().flat_map(|body| &body.locals);
    let parameters = locals.take(entry.signature.parameters.len()).enumerate();
    let arguments: Vec<Argument> = parameters
        .map(|(index, local)| {
            let (ty, machine) = (local.ty, this.machine_type(local.ty));
            let input = Source::Input(local.name.clone());
            let value = match (&this.types[ty].kind, &*entry.name == "main") {
                (Kind::Record(_) | Kind::Opaque(_), _) => this.temporary(ty),
                _ if !local.used => this.zero(ty),
                (Kind::Pointer(_), true) => {
                    this.program.hidden_global(&format!("*{}", local.name), None, false)
                }
                (Kind::Pointer(_), false) => {
                    this.code.any(machine, Source::Outside(entry.name.clone()))
                }
                (Kind::Bool, _) => this.any_within(machine, input, 0, 1),
                (Kind::Int { .. }, true) if index == 0 => {
                    this.any_within(machine, input, 0, i32::MAX.into())
                }
                _ => this.code.any(machine, input),
            };
            Argument { value, ty }
        })
        .collect();
    let main = ExprKind::Function(this.program.function_id(Recipe::Main));
    let fixed = entry.signature.variadic.then_some(arguments.len());
    this.emit_call(this.symbol(main), arguments, fixed, entry.signature.result);
    this.code.finish(entry.name.clone(), Span { line: 0, column: 0, ..entry.span }, Vec::new())
}

impl Lower<'_, '_> {
    fn call_each(&mut self, functions: &[FunctionId]) {
        for &function in functions {
            self.call_function(function, Vec::new(), Types::VOID);
        }
    }

    /// What `exit` does.
    pub fn exit(&mut self) {
        self.call_each(&self.module.destructors);
        self.code.end(Terminator::Halt);
    }

    /// Where the first thread's handle is kept, if it matters whether that thread ends by itself:
    /// the last thread to end would then run the destructors.
    pub fn first_thread_slot(&mut self) -> Option<Expr> {
        let matters = !self.module.destructors.is_empty() && self.program.library_uses.thread_exit;
        matters.then(|| {
            self.program.hidden_global("(first thread)", Some(self.code.pointer.bytes()), false)
        })
    }

    /// Any value from `low` to `high`.
    pub fn any_within(&mut self, ty: Ty, source: Source, low: i128, high: i128) -> Expr {
        let value = self.code.any(ty, source);
        let greatest = ty.mask() >> u32::from(ty.signed);
        if ty.signed || low > 0 {
            let from_low = self.code.binary(BinaryOp::Le, Expr::constant(ty, low), value.clone());
            self.code.assume(from_low);
        }
        if (high as u128) < greatest {
            let to_high = self.code.with(BinaryOp::Le, value.clone(), high);
            self.code.assume(to_high);
        }
        value
    }
}
