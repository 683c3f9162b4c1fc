//! Builds the [`Module`] from libclang's trees. It starts at the entry and follows references, so
//! a header's declarations cost nothing unless they are used.

mod assertion;
mod call;
mod cursor;
mod expr;
mod generic;
mod init;
mod labels;
mod link;
mod places;
mod printed;
mod size;
mod stmt;
mod symbols;
mod types;

use std::collections::VecDeque;

use clang::source::File;
use clang::{Entity, TranslationUnit};
use espalier_budget::Budget;
use espalier_ir::{FileId, FunctionId, GlobalId, Target, Ty};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ast::{
    Body, Case, Function, Global, LabelId, LocalId, Module, Properties, Slot, TypeId, Types,
};
use crate::files::Files;
use crate::flags::Job;
use crate::libclang::raw::Identity;
use crate::library::models::{self, MODELS};
use crate::{Error, Options};
pub use link::exports;
use link::{Definition, Linker, Symbol};

/// How deep statements and expressions may nest. A sum of this many terms is as deep. The passes
/// recurse, on a stack that is sized for it.
const MAX_DEPTH: usize = 10_000;

/// How many statements and expressions a program may have, once its macros are expanded. Macros can
/// expand exponentially.
const MAX_NODES: usize = 5_000_000;
/// The budget is polled once in this many nodes, since reading the clock costs more than one.
const POLL_NODES: usize = 256;

/// What is imported from.
pub struct Input<'tu, 'a> {
    pub jobs: &'a [&'a Job],
    /// The parsed file of each job.
    pub units: &'a [&'tu TranslationUnit<'tu>],
    /// Parses the one of [`MODELS`] that has this index, and gives the root of its tree.
    pub model: &'a dyn Fn(usize) -> Result<Entity<'tu>, Error>,
    pub options: &'a Options,
    pub budget: &'a Budget,
}

/// A definition that has been referred to and is yet to be imported.
enum Pending<'tu> {
    Function(FunctionId, Definition<'tu>),
    Global(GlobalId, Definition<'tu>),
}

/// The state of importing one function or one global's initialiser.
struct Scope<'tu> {
    definition: Definition<'tu>,
    body: Body,
    locals: FxHashMap<Identity, LocalId>,
    labels: Vec<Option<clang::source::SourceLocation<'tu>>>,
    label_ids: FxHashMap<String, Vec<LabelId>>,
    /// The cases of each enclosing `switch`.
    switches: Vec<Vec<Case>>,
    deferred: usize,
    /// How many locals were declared before the innermost enclosing statement expression.
    outer_locals: usize,
    /// Whether an initialiser of static storage is being imported.
    is_static: bool,
    hidden: Option<FxHashMap<Identity, String>>,
}

struct Importer<'tu, 'a> {
    input: &'a Input<'tu, 'a>,
    files: &'a mut Files,
    linker: Linker<'tu>,
    scope: Scope<'tu>,
    pending: VecDeque<Pending<'tu>>,
    depth: usize,
    /// Whether a type was cut off at [`MAX_DEPTH`].
    has_deep_type: bool,
    /// See [`Module::unwinds`].
    unwinds: bool,
    has_counting_format: bool,
    nodes: usize,

    types: Types,
    globals: Vec<Global>,
    functions: Vec<Function>,
    properties: Properties,

    known_files: FxHashMap<File<'tu>, FileId>,
    known_types: FxHashMap<Identity, TypeId>,
    /// Each `_Atomic(T)`, and its `T`.
    atomic_types: Vec<(TypeId, TypeId)>,
    /// Each field's index in its record, and its slot.
    known_members: FxHashMap<Identity, (usize, Slot)>,
    known_functions: FxHashMap<Symbol, FunctionId>,
    known_globals: FxHashMap<Symbol, GlobalId>,
    known_statics: FxHashMap<Identity, GlobalId>,
    known_strings: FxHashMap<String, GlobalId>,
    known_builtins: FxHashMap<String, FunctionId>,
    /// The names of the library's functions and constants that the program uses in a way that
    /// their simple models do not cover.
    demanding: FxHashSet<String>,
    /// How many calls of each function with a costly result use that result.
    used_results: FxHashMap<String, usize>,
    /// How often each global is named, and how often as the control of a `pthread_once`.
    global_uses: FxHashMap<GlobalId, (usize, usize)>,
    /// The types of the arguments that each function is called with, before their conversion.
    argument_types: FxHashSet<(FunctionId, TypeId)>,
}

/// Imports and links all that the program can reach, and finds all of its assertions.
pub fn import<'tu>(input: &Input<'tu, '_>, files: &mut Files) -> Result<Module, Error> {
    let target = target(input.units)?;
    let mut linker = Linker::default();
    for unit in input.units {
        linker.add(unit.get_entity(), false)?;
    }
    let name = input.options.entry.as_deref().unwrap_or("main");
    let start = linker.entry(name)?;
    let mut importer = Importer {
        input,
        files,
        linker,
        scope: Scope::new(start),
        pending: VecDeque::new(),
        depth: 0,
        has_deep_type: false,
        unwinds: false,
        has_counting_format: false,
        nodes: 0,
        types: Types::new(target.pointer),
        globals: Vec::new(),
        functions: Vec::new(),
        properties: Properties::default(),
        known_files: FxHashMap::default(),
        known_types: FxHashMap::default(),
        atomic_types: Vec::new(),
        known_members: FxHashMap::default(),
        known_functions: FxHashMap::default(),
        known_globals: FxHashMap::default(),
        known_statics: FxHashMap::default(),
        known_strings: FxHashMap::default(),
        known_builtins: FxHashMap::default(),
        demanding: FxHashSet::default(),
        used_results: FxHashMap::default(),
        global_uses: FxHashMap::default(),
        argument_types: FxHashSet::default(),
    };
    let entry = importer.function(start.entity)?;
    let mut constructors = importer.hooks(importer.linker.constructors())?;
    if let Some(entry) = importer.linker.loader_entry {
        let id = importer.declare_function("(loader)", None, false);
        importer.functions[id.index()].span = importer.span(entry)?;
        importer.define_unsupported(id, "a section whose functions the loader calls");
        constructors.insert(0, id);
    }
    let mut destructors = importer.hooks(importer.linker.destructors())?;
    importer.drain()?;
    importer.find_all_assertions()?;
    if importer.demanding.contains("atexit") || importer.demanding.contains("on_exit") {
        destructors = importer.with_exit_handlers(&destructors);
    }
    importer.demand_used_results();
    importer.add_models()?;
    if importer.has_deep_type {
        return Err(Error::Refused(format!(
            "a type nests deeper than the limit of {MAX_DEPTH} levels"
        )));
    }
    let triple = input.units[0].get_target().triple;
    let is_x86 = (triple.starts_with("x86_64") || triple.get(2..4) == Some("86"))
        && !input.jobs.iter().any(|job| job.flags.iter().any(|flag| flag == "-masm=intel"));
    let (demanding, time) = (std::mem::take(&mut importer.demanding), importer.time_type());
    let Importer { types, globals, functions, properties, unwinds, has_counting_format, .. } =
        importer;
    Ok(Module {
        target,
        is_x86,
        unwinds,
        has_counting_format,
        demanding,
        time,
        types,
        globals,
        functions,
        properties,
        entry,
        constructors,
        destructors,
    })
}

fn target(units: &[&TranslationUnit]) -> Result<Target, Error> {
    const BIG_ENDIAN: &[&str] = &[
        "aarch64_be",
        "armeb",
        "thumbeb",
        "bpfeb",
        "lanai",
        "m68k",
        "mips",
        "ppc",
        "powerpc",
        "s390",
        "sparc",
    ];
    let mut targets = units.iter().map(|unit| {
        let target = unit.get_target();
        let machine = target.triple.split('-').next().unwrap_or_default();
        let little = machine.ends_with("el") || machine.ends_with("le");
        let big_endian = !little && BIG_ENDIAN.iter().any(|name| machine.starts_with(name));
        Target { pointer: Ty::unsigned(target.pointer_width as u8), big_endian }
    });
    match targets.next() {
        Some(first) if !matches!(first.pointer.bits, 32 | 64) => {
            Err(Error::Refused("only targets with 32- or 64-bit pointers are supported".into()))
        }
        Some(first) if targets.all(|other| other == first) => Ok(first),
        _ => Err(Error::Refused("the files are compiled for different machines".into())),
    }
}

impl<'tu> Scope<'tu> {
    fn new(definition: Definition<'tu>) -> Scope<'tu> {
        Scope {
            definition,
            body: Body::default(),
            locals: FxHashMap::default(),
            labels: Vec::new(),
            label_ids: FxHashMap::default(),
            switches: Vec::new(),
            deferred: 0,
            outer_locals: 0,
            is_static: false,
            hidden: None,
        }
    }
}

impl<'tu> Importer<'tu, '_> {
    /// An entity of the translation unit that is being imported from.
    fn root(&self) -> Entity<'tu> {
        self.scope.definition.entity
    }

    fn in_model(&self) -> bool {
        self.scope.definition.unit >= self.input.units.len()
    }

    fn hooks(&mut self, definitions: Vec<Definition<'tu>>) -> Result<Vec<FunctionId>, Error> {
        let import = |definition: Definition<'tu>| {
            self.scope = Scope::new(definition);
            self.function(definition.entity)
        };
        definitions.into_iter().map(import).collect()
    }

    /// All that runs at exit. A handler that a destructor registers runs before or after the
    /// remaining destructors as the linker decides, so only the last may register one.
    fn with_exit_handlers(&mut self, destructors: &[FunctionId]) -> Vec<FunctionId> {
        let run = self.declare_function(models::RUN_EXIT_HANDLERS, None, false);
        let mut all = vec![run];
        if let [earlier @ .., last] = destructors {
            let refuse = self.declare_function(models::REFUSE_EXIT_HANDLERS, None, false);
            all.extend(earlier.iter().flat_map(|&destructor| [destructor, refuse]));
            all.extend([*last, run]);
        }
        all
    }

    fn drain(&mut self) -> Result<(), Error> {
        while let Some(pending) = self.pending.pop_front() {
            match pending {
                Pending::Function(id, definition) => {
                    self.scope = Scope::new(definition);
                    self.define_function(id, definition.entity)?;
                }
                Pending::Global(id, definition) => {
                    self.scope = Scope::new(definition);
                    self.define_global(id, definition.entity)?;
                }
            }
        }
        Ok(())
    }

    /// Gives each function without a body our model of it, if we have one in C.
    fn add_models(&mut self) -> Result<(), Error> {
        let mut demanding = self.demanding.clone();
        // A control that is also used in another way may be reset.
        if self.global_uses.values().any(|&(all, as_control)| as_control > 0 && all > as_control) {
            demanding.insert("pthread_once".into());
        }
        if self.shares_a_mutex() {
            demanding.insert("pthread_mutexattr_settype".into());
        }
        let mut units = [None; MODELS.len()];
        let mut next = 0;
        while let Some(function) = self.functions.get(next) {
            let id = FunctionId::new(next);
            next += 1;
            let find = || models::find(&function.name, |name| demanding.contains(name));
            let Some((index, name)) = function.body.is_none().then(find).flatten() else {
                continue;
            };
            let unit = match units[index] {
                Some(unit) => unit,
                None => *units[index].insert(self.linker.add((self.input.model)(index)?, true)?),
            };
            if let Some(definition) = self.linker.in_unit(unit, &name) {
                self.pending.push_back(Pending::Function(id, definition));
                self.drain()?;
            }
        }
        Ok(())
    }

    /// Imports one node with `import`, within the limits.
    fn nested<T>(
        &mut self,
        entity: Entity<'tu>,
        import: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.depth >= MAX_DEPTH {
            let place = link::describe(entity);
            return Err(Error::Refused(format!(
                "{place}: the code nests deeper than the limit of {MAX_DEPTH} levels"
            )));
        }
        self.count(1)?;
        self.depth += 1;
        let result = import(self);
        self.depth -= 1;
        result
    }

    /// Counts `nodes` more nodes against the limit, and polls the budget now and then.
    fn count(&mut self, nodes: usize) -> Result<(), Error> {
        self.nodes = self.nodes.saturating_add(nodes);
        if self.nodes > MAX_NODES {
            return Err(Error::Refused(format!(
                "the program is over the limit of {MAX_NODES} statements and expressions"
            )));
        }
        if self.nodes % POLL_NODES < nodes {
            self.input.budget.check()?;
        }
        Ok(())
    }

    /// What clang prints in the parentheses of a `for`, an `asm` or a `_Generic`.
    fn hidden(&mut self, entity: Entity<'tu>) -> Option<String> {
        let root = self.root();
        let hidden = self.scope.hidden.get_or_insert_with(|| cursor::hidden_syntax(root));
        hidden.get(&crate::libclang::raw::identity(entity)).cloned()
    }
}
