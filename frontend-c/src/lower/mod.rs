//! Lowers the [`Module`] to control-flow graphs, one function at a time, as live code refers to them.
//!
//! On top of the scalar IR, these conventions hold.
//!
//! - A struct, a union or an array is handled through its address. The caller copies one that it
//!   passes, and supplies room for one that is returned as a first argument.
//! - The variable arguments of a function with a body lie in one object, whose address is the last
//!   argument. A `va_list` holds a pointer into it.
//! - The address of a label is its number, from 1.

mod arith;
mod assertion;
mod assign;
pub mod builder;
mod call;
mod checks;
mod entry;
mod expr;
mod flow;
mod function;
mod globals;
mod init;
mod layout;
mod lvalue;
mod spawn;
mod stmt;
mod update;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use espalier_budget::Budget;
use espalier_ir::{self as ir, ExprKind, FunctionId, GlobalId, Program, PropertyKind, Shape, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ast::{Module, Properties, TypeId};
use crate::library::Uses;
use crate::passes::{self, Draft};
use crate::{Error, Options};
pub use call::Argument;
pub use function::Lower;
pub use lvalue::Lvalue;

/// A piece of the user's source: its place, and its bytes in that file.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    span: Span,
    text: Range<u32>,
}

/// What a function of the program is made from.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Recipe {
    /// A function of the module. When checks are asked for, a model of a library function is
    /// lowered for each call, which gets the blame for what fails inside.
    Function(FunctionId, Option<Origin>),
    /// What computes the parts of a global that are not constants of the IR.
    Initialiser(GlobalId),
    /// What the named function, which is outside the program, may write without being given it.
    OutsideWrites(Arc<str>),
    /// The user's entry, exiting in place of returning. Its variables then live for as long as other
    /// threads run, which may be for any time before it returns.
    Main,
    Entry,
}

/// The state of lowering a whole program.
pub struct Lowering<'m> {
    pub module: &'m Module,
    pub options: &'m Options,
    sources: &'m [String],
    properties: Properties,
    /// Each function's recipe, until it is lowered.
    recipes: Vec<Option<Recipe>>,
    drafts: Vec<Option<Draft>>,
    function_ids: FxHashMap<Recipe, FunctionId>,
    /// The module's globals under their own ids, once they are lowered, and then our own.
    globals: Vec<Option<ir::Global>>,
    hidden_globals: FxHashMap<(String, Option<GlobalId>), GlobalId>,
    shapes: FxHashMap<TypeId, Arc<Shape>>,
    initialisers: Vec<FunctionId>,
    /// See [`Program::block_variable`].
    block_variable: Option<Span>,
    pub library_uses: Uses,
}

/// Lowers all that the module's entry can reach. `files` and `sources` are by `FileId`. The checks of
/// `options` that were not `asked` for become implicit.
pub fn lower(
    module: &Module,
    (options, asked): (&Options, &[PropertyKind]),
    (files, sources): (Vec<PathBuf>, &[String]),
    budget: &Budget,
) -> Result<Program, Error> {
    let mut lowering = Lowering {
        module,
        options,
        sources,
        properties: module.properties.clone(),
        recipes: Vec::new(),
        drafts: Vec::new(),
        function_ids: FxHashMap::default(),
        globals: module.globals.iter().map(|_| None).collect(),
        hidden_globals: FxHashMap::default(),
        shapes: FxHashMap::default(),
        initialisers: Vec::new(),
        block_variable: None,
        library_uses: Uses::of(module),
    };
    let entry = lowering.function_id(Recipe::Entry);
    lowering.lower_reachable(entry, budget)?;
    lowering.call_initialisers(entry);
    let Lowering { drafts, globals, properties, block_variable, .. } = lowering;
    let functions = passes::run(drafts, &globals, budget)?;
    let properties = (properties.into_vec(), asked);
    let linked = passes::link(module.target, files, globals, functions, properties, entry);
    Ok(Program { block_variable, ..linked })
}

impl Lowering<'_> {
    fn function_id(&mut self, recipe: Recipe) -> FunctionId {
        *self.function_ids.entry(recipe).or_insert_with_key(|recipe| {
            self.recipes.push(Some(recipe.clone()));
            self.drafts.push(None);
            FunctionId::new(self.drafts.len() - 1)
        })
    }

    /// Adds a function that is ready.
    fn add_function(&mut self, draft: Draft) -> FunctionId {
        self.recipes.push(None);
        self.drafts.push(Some(draft));
        FunctionId::new(self.drafts.len() - 1)
    }

    fn lower_reachable(&mut self, entry: FunctionId, budget: &Budget) -> Result<(), Error> {
        let mut wanted = vec![ExprKind::Function(entry)];
        let mut seen = FxHashSet::default();
        while let Some(symbol) = wanted.pop() {
            if !seen.insert(symbol.clone()) {
                continue;
            }
            budget.check()?;
            let mut note = |expr: &ir::Expr| {
                if matches!(expr.kind, ExprKind::Function(_) | ExprKind::Global(_)) {
                    wanted.push(expr.kind.clone());
                }
            };
            match symbol {
                ExprKind::Function(id) => {
                    if let Some(recipe) = self.recipes[id.index()].take() {
                        self.drafts[id.index()] = Some(self.follow(recipe));
                    }
                    if let Some(Draft { function, .. }) = &mut self.drafts[id.index()] {
                        passes::empty_dead_blocks(function);
                        passes::for_each_expr(function, |expr| expr.walk(&mut note));
                    }
                }
                ExprKind::Global(id) => {
                    let (global, initialiser) = match self.globals[id.index()].take() {
                        Some(hidden) => (hidden, None),
                        None => self.lower_global(id),
                    };
                    if let ir::Contents::Values(values) = &global.contents {
                        values.iter().for_each(|(_, value)| value.walk(&mut note));
                    }
                    self.globals[id.index()] = Some(global);
                    self.initialisers.extend(initialiser);
                    wanted.extend(initialiser.map(ExprKind::Function));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn follow(&mut self, recipe: Recipe) -> Draft {
        match recipe {
            Recipe::Function(id, blamed) => function::lower(self, id, blamed, false),
            Recipe::Main => function::lower(self, self.module.entry, None, true),
            Recipe::Initialiser(id) => globals::initialiser(self, id),
            Recipe::OutsideWrites(name) => globals::outside_writes(self, name),
            Recipe::Entry => entry::lower(self),
        }
    }

    fn call_initialisers(&mut self, entry: FunctionId) {
        let calls = self.initialisers.iter().map(|&id| {
            let callee = ir::Expr { ty: self.module.target.pointer, kind: ExprKind::Function(id) };
            let instr = ir::Instr::Call { dst: None, callee, arguments: Vec::new() };
            ir::Statement { instr, span: Span::default() }
        });
        if let Some(draft) = &mut self.drafts[entry.index()] {
            draft.function.blocks[0].statements.extend(calls);
        }
    }
}
