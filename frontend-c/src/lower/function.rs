//! Lowers one function: its parameters, its variables, and its ways out.

use std::sync::{Arc, LazyLock};

use espalier_ir::{
    BlockId, Expr, FunctionId, Instr, Order, PropertyId, Reg, Span, Storage, Terminator, Ty,
};
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::{Argument, Lowering, Origin};
use crate::ast::{self, Body, LocalId, Module, TypeId, Types};
use crate::library;
use crate::passes::{self, Draft};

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
    /// How many blocks are open, and the objects that inner ones declare.
    pub(super) depth: u32,
    pub(super) inner_objects: Vec<(Reg, Span)>,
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
    /// Whether to end the program in place of returning.
    exits: bool,
    /// In a statement that runs as a thread: its argument, and the outer variables that it uses.
    pub(super) captured: Option<(Reg, Vec<LocalId>)>,
}

pub(super) fn lower(
    program: &mut Lowering,
    id: FunctionId,
    blamed: Option<Origin>,
    exits: bool,
) -> Draft {
    let function = &program.module.functions[id.index()];
    let mut this = Lower::new(program, function.body.as_ref(), function.span);
    (this.blamed, this.exits) = (blamed, exits);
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
    let draft = this.code.finish(function.name.clone(), function.span, parameters);
    if !this.inner_objects.is_empty() && !body.is_model {
        let private = passes::private_objects(&draft.function);
        let handed_on = this.inner_objects.iter().filter(|(object, _)| !private.contains(object));
        let first = &mut this.program.block_variable;
        *first = handed_on.map(|&(_, span)| span).chain(*first).min();
    }
    draft
}

impl<'l, 'm> Lower<'l, 'm> {
    pub(super) fn new(program: &'l mut Lowering<'m>, body: Option<&'m Body>, span: Span) -> Self {
        static NO_BODY: LazyLock<Body> =
            LazyLock::new(|| Body { is_model: true, ..Body::default() });
        let (module, body) = (program.module, body.unwrap_or(&NO_BODY));
        Lower {
            program,
            depth: 0,
            inner_objects: Vec::new(),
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
            exits: false,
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

    pub(super) fn fits_register(&self, id: LocalId) -> bool {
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
        if self.exits { self.exit() } else { self.code.end(Terminator::Return(value)) }
    }
}
