//! Lowers a statement that runs as a new thread.

use espalier_ir::{self as ir, Expr, Instr, Order, Storage};

use super::Lower;
use super::function::Home;
use crate::ast::{self, LocalId, Stmt, Types};

/// The room that each captured variable has in a new thread's argument. The widest scalar fits.
const CAPTURE_BYTES: u64 = 16;

impl<'m> Lower<'_, 'm> {
    /// Starts `statements` as a thread. It gets a copy of each register variable that it uses.
    pub(super) fn spawn_statements(&mut self, statements: &'m [Stmt]) {
        let (span, pointer) = (self.code.span, self.code.pointer);
        let name = statements.iter().find_map(|statement| match &statement.kind {
            ast::StmtKind::Expr(ast::Expr { kind: ast::ExprKind::Call(callee, _), .. }) => {
                callee.named_function()
            }
            _ => None,
        });
        let name = name
            .map_or("__CPROVER_ASYNC".into(), |id| self.module.functions[id.index()].name.clone());
        let mut thread = Lower::new(self.program, Some(self.body), span);
        let parameter = thread.code.register(pointer, None);
        thread.captured = Some((parameter, Vec::new()));
        thread.block(statements);
        thread.leave(None);
        let captured = thread.captured.take().unwrap_or_default().1;
        let draft = thread.code.finish(name, span, vec![parameter]);
        let function =
            Expr { ty: pointer, kind: ir::ExprKind::Function(self.program.add_function(draft)) };
        let mut argument = self.code.size(0);
        if !captured.is_empty() {
            let bytes = self.code.size(captured.len() as u64 * CAPTURE_BYTES);
            argument = self.allocate("(captured)", bytes, Storage::Heap, false, Types::VOID);
        }
        for (index, id) in captured.into_iter().enumerate() {
            let (Home::Register(reg) | Home::Memory(reg)) = self.used_home(id);
            let address = self.code.at(argument.clone(), index as u64 * CAPTURE_BYTES);
            self.code.store(address, self.code.read(reg), Order::Plain);
        }
        self.code.define(pointer, |dst| Instr::Spawn { dst, function, argument });
    }

    /// Where a variable is kept. One that a thread's statement does not declare is captured.
    pub(super) fn used_home(&mut self, id: LocalId) -> Home {
        let Some((argument, captured)) =
            self.captured.as_mut().filter(|_| self.homes[id.index()].is_none())
        else {
            return self.home(id);
        };
        let (argument, offset) = (*argument, captured.len() as u64 * CAPTURE_BYTES);
        captured.push(id);
        let local = &self.body.locals[id.index()];
        let fits = self.fits_register(id);
        let ty = if fits { self.machine_type(local.ty) } else { self.code.pointer };
        let dst = self.code.register(ty, fits.then(|| local.name.clone()));
        let address = self.code.at(self.code.read(argument), offset);
        self.code.emit_first(Instr::Load { dst, address, order: Order::Plain, unsequenced: false });
        *self.homes[id.index()].insert(if fits { Home::Register(dst) } else { Home::Memory(dst) })
    }
}
