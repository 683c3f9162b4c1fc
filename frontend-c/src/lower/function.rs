//! Lowers one function: its parameters, its variables, and its ways out.

use std::sync::{Arc, LazyLock};

use espalier_ir::{
    self as ir, BlockId, Expr, FunctionId, Instr, Order, PropertyId, Reg, Source, Span, Storage,
    Terminator, Ty,
};
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::{Argument, Lowering, Origin};
use crate::ast::{self, Body, LocalId, Module, Stmt, TypeId, Types};
use crate::library;
use crate::passes::Draft;

/// Where a variable is kept.
#[derive(Clone, Copy)]
pub(super) enum Home {
    Register(Reg),
    /// In memory, at the address in this register.
    Memory(Reg),
}

/// Where a `break` or a `continue` goes, and how many deferred calls are in force there.
pub(super) type Exit = (BlockId, usize);

/// The state of lowering one function.
pub struct Lower<'l, 'm> {
    pub program: &'l mut Lowering<'m>,
    pub module: &'m Module,
    pub types: &'m Types,
    pub code: Builder,
    pub(super) body: &'m Body,
    /// The expression that is being lowered.
    pub(super) origin: Origin,
    /// In a model of a library function, the user's call of it.
    pub(super) blamed: Option<Origin>,
    pub(super) homes: Vec<Option<Home>>,
    /// The size of each stack object that is made on entry, by the register of its address.
    pub(super) frame: FxHashMap<Reg, u64>,
    pub(super) lengths: FxHashMap<TypeId, Reg>,
    pub(super) labels: Vec<Option<BlockId>>,
    pub(super) breaks: Vec<Exit>,
    pub(super) continues: Vec<Exit>,
    pub(super) deferred: Vec<&'m ast::Expr>,
    /// The assertion whose beginning has been marked, and whose failure is yet to be lowered.
    pub(super) begun: Vec<PropertyId>,
    /// Whether a named label has been passed, so that later code may run again.
    pub(super) after_label: bool,
    pub(super) result: TypeId,
    result_address: Option<Reg>,
    pub variable_arguments: Option<Reg>,
    /// What the call that is being lowered allocates, going by the type that its result is given.
    pub allocated_type: Option<TypeId>,
    is_atomic: bool,
    /// In a statement that runs as a thread: its argument, and the outer variables that it uses.
    captured: Option<(Reg, Vec<LocalId>)>,
}

/// The room that each captured variable has in a new thread's argument.
const CAPTURE_BYTES: u64 = 16;

pub(super) fn lower(program: &mut Lowering, id: FunctionId, blamed: Option<Origin>) -> Draft {
    let function = &program.module.functions[id.index()];
    let mut this = Lower::new(program, function.body.as_ref(), function.span);
    this.blamed = blamed;
    this.result = function.signature.result;
    let mut parameters = Vec::new();
    if this.types.is_aggregate(this.result) {
        this.result_address = Some(this.code.register(this.code.pointer, None));
        parameters.extend(this.result_address);
    }
    let mut arguments = Vec::new();
    for &ty in &function.signature.parameters {
        let ty = if this.types.decays(ty) { Types::SIZE } else { ty };
        let name = this.body.locals.get(arguments.len()).map(|local| local.name.clone());
        let reg = this.code.register(this.machine_type(ty), name.filter(|name| !name.is_empty()));
        parameters.push(reg);
        arguments.push(Argument { value: this.code.read(reg), ty });
    }
    let Some(body) = &function.body else {
        this.code.span = Span::default();
        let result =
            match function.signature.variadic && !library::ignores_arguments(&function.name) {
                true => None,
                false => {
                    library::call(&mut this, &function.name, &arguments, function.signature.result)
                }
            };
        let is_modelled = result.is_some();
        this.leave(result);
        let mut draft = this.code.finish(function.name.clone(), function.span, parameters);
        if !is_modelled {
            (draft.function.blocks, draft.regions) = Default::default();
        }
        return draft;
    };
    for (index, &reg) in parameters[parameters.len() - arguments.len()..].iter().enumerate() {
        this.receive(LocalId::new(index), reg);
    }
    if function.signature.variadic {
        this.variable_arguments = Some(this.code.register(this.code.pointer, None));
        parameters.extend(this.variable_arguments);
    }
    this.is_atomic = function.name.starts_with("__VERIFIER_atomic_");
    if this.is_atomic {
        this.code.emit(Instr::AtomicBegin);
    }
    this.block(&body.statements);
    this.code.span = body.end;
    this.leave(None);
    this.code.finish(function.name.clone(), function.span, parameters)
}

impl<'l, 'm> Lower<'l, 'm> {
    pub(super) fn new(program: &'l mut Lowering<'m>, body: Option<&'m Body>, span: Span) -> Self {
        static NO_BODY: LazyLock<Body> =
            LazyLock::new(|| Body { is_model: true, ..Body::default() });
        let (module, body) = (program.module, body.unwrap_or(&NO_BODY));
        Lower {
            program,
            module,
            types: &module.types,
            code: Builder::new(module.target.pointer, span),
            body,
            origin: Origin { span, text: 0..0 },
            blamed: None,
            homes: vec![None; body.locals.len()],
            frame: FxHashMap::default(),
            lengths: FxHashMap::default(),
            labels: vec![None; body.labels.len()],
            breaks: Vec::new(),
            continues: Vec::new(),
            deferred: Vec::new(),
            begun: Vec::new(),
            after_label: false,
            result: Types::VOID,
            result_address: None,
            variable_arguments: None,
            allocated_type: None,
            is_atomic: false,
            captured: None,
        }
    }

    /// The type of the IR value that stands for a value of type `ty`.
    pub fn machine_type(&self, ty: TypeId) -> Ty {
        self.types.scalar(ty).unwrap_or(self.code.pointer)
    }

    /// A value for where none is needed.
    pub fn zero(&self, ty: TypeId) -> Expr {
        Expr::constant(self.machine_type(ty), 0)
    }

    /// Ends the path at a construct that is not modelled, and gives a value for the dead code.
    pub fn unsupported(&mut self, construct: &str, ty: TypeId) -> Expr {
        self.code.end(Terminator::Unsupported(construct.into()));
        self.zero(ty)
    }

    fn fits_register(&self, id: LocalId) -> bool {
        let local = &self.body.locals[id.index()];
        !local.address_taken
            && self.types.scalar(local.ty).is_some()
            && !self.types[local.ty].atomic
    }

    fn receive(&mut self, id: LocalId, parameter: Reg) {
        if self.fits_register(id) {
            self.homes[id.index()] = Some(Home::Register(parameter));
        } else if self.types.is_aggregate(self.body.locals[id.index()].ty) {
            self.homes[id.index()] = Some(Home::Memory(parameter));
        } else if let Home::Memory(address) = self.home(id) {
            self.code.store(self.code.read(address), self.code.read(parameter), Order::Plain);
        }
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

    pub(super) fn home(&mut self, id: LocalId) -> Home {
        if let Some(home) = self.homes[id.index()] {
            return home;
        }
        let local = &self.body.locals[id.index()];
        let home = if self.fits_register(id) {
            Home::Register(
                self.code.register(self.machine_type(local.ty), Some(local.name.clone())),
            )
        } else if let Some(bytes) = self.types[local.ty].bytes {
            Home::Memory(self.frame_object(local.name.clone(), local.ty, bytes))
        } else {
            Home::Memory(self.code.register(self.code.pointer, None))
        };
        *self.homes[id.index()].insert(home)
    }

    /// Makes a stack object on entry to the function, and gives the register of its address.
    pub(super) fn frame_object(&mut self, name: Arc<str>, ty: TypeId, bytes: u64) -> Reg {
        let dst = self.code.register(self.code.pointer, None);
        self.frame.insert(dst, bytes);
        let (bytes, shape) = (self.code.size(bytes), self.program.shape(ty));
        self.code.emit_first(Instr::Allocate {
            dst,
            bytes,
            storage: Storage::Stack,
            zeroed: false,
            name,
            shape,
        });
        dst
    }

    /// The address of room for a temporary value of type `ty`.
    pub fn temporary(&mut self, ty: TypeId) -> Expr {
        let reg = self.frame_object("(temporary)".into(), ty, self.types[ty].bytes.unwrap_or(0));
        self.code.read(reg)
    }

    /// Makes a new object here.
    pub fn allocate(
        &mut self,
        name: &str,
        bytes: Expr,
        storage: Storage,
        zeroed: bool,
        ty: TypeId,
    ) -> Expr {
        let (name, bytes, shape) =
            (name.into(), bytes.cast(self.code.pointer), self.program.shape(ty));
        self.code.define(self.code.pointer, |dst| Instr::Allocate {
            dst,
            bytes,
            storage,
            zeroed,
            name,
            shape,
        })
    }

    /// Returns from the function.
    pub(super) fn leave(&mut self, mut value: Option<Expr>) {
        if let (Some(to), Some(from)) = (self.result_address, &value) {
            self.copy(self.code.read(to), from.clone(), self.result);
        }
        value = value.filter(|_| self.types.scalar(self.result).is_some());
        self.run_deferred(0);
        if self.is_atomic {
            self.code.emit(Instr::AtomicEnd);
        }
        self.code.end(Terminator::Return(value));
    }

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
