//! Lowers C to Espalier's control-flow graphs. This is the only crate that sees libclang.
//!
//! `flags` says how each file is compiled, and `parse` runs clang on it. For each of the build's
//! `configurations`, `import` links the files and builds a typed tree (`ast`) of what the entry can
//! reach. `lower` turns that into graphs, with `library` and `asm` for the calls and the assembly
//! that it knows, and `passes` finishes the graphs.

mod asm;
mod ast;
mod configurations;
mod error;
mod files;
mod flags;
mod headers;
mod import;
mod libclang;
mod library;
mod lower;
mod parse;
mod passes;
mod source;

use std::cell::OnceCell;
use std::path::PathBuf;
use std::thread;

use espalier_budget::Budget;
use espalier_ir::{Program, PropertyKind};

pub use error::Error;
pub use source::{Encoding, SourceText};

use crate::files::Files;
use crate::libclang::Library;
use crate::library::models::MODELS;

/// The stack that the deepest code within the limits needs. Only what is used of it takes memory.
const STACK_BYTES: usize = 256 << 20;

/// What to compile, and how.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The C files to link into one program. With none, all those of `compile_commands`.
    pub files: Vec<PathBuf>,
    /// Arguments for clang, such as `-DN=3` or `-m32`.
    pub clang_args: Vec<String>,
    /// The function where the program starts; `main` if `None`.
    pub entry: Option<String>,
    /// The kinds of property to add to the assertions.
    pub checks: Vec<PropertyKind>,
    /// A `compile_commands.json`, or its directory, that gives each file's flags.
    pub compile_commands: Option<PathBuf>,
    /// Whether allocation can return null.
    pub malloc_may_fail: bool,
    /// Whether only `reach_error` and the `__VERIFIER_` assertions are properties, as in SV-COMP.
    /// A failed `assert` then merely ends the run.
    pub asserts_abort: bool,
    /// Texts that replace the files at these paths, or stand for files that do not exist.
    pub overlays: Vec<(PathBuf, String)>,
}

/// A lowered program.
#[derive(Clone, Debug)]
pub struct Compiled {
    /// The program.
    pub program: Program,
    /// The decoded text of each of [`Program::files`], without a byte-order mark.
    pub sources: Vec<String>,
    /// What the user should know about how the input was read.
    pub warnings: Vec<String>,
}

/// The libclang that is in use.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Libclang {
    /// The shared library.
    pub path: PathBuf,
    /// Its version, as it states it.
    pub version: String,
}

/// Finds and loads libclang, if [`compile`] has not done so yet.
///
/// Loading briefly sets an environment variable. A program whose other threads read the environment
/// from C should call this before it starts them.
pub fn libclang() -> Result<Libclang, Error> {
    Ok(Libclang { path: Library::load()?.path().into(), version: clang::get_version() })
}

/// Compiles and links C files. It may be called from any thread, any number of times.
///
/// The budget cannot interrupt libclang itself while it parses a file.
pub fn compile(options: &Options, budget: &Budget) -> Result<Compiled, Error> {
    let implicit: &[_] = if options.asserts_abort { &[] } else { &PropertyKind::CRASHES };
    compile_with(options, implicit, budget)
}

/// As [`compile`], with the kinds of check that are [implicit](Program::implicit_checks) unless
/// `options` asks for them.
pub fn compile_with(
    options: &Options,
    implicit: &[PropertyKind],
    budget: &Budget,
) -> Result<Compiled, Error> {
    let asked = &options.checks;
    let options = &Options { checks: [asked, implicit].concat(), ..options.clone() };
    let caller = tracing::Span::current();
    let work = || caller.in_scope(|| compile_here(options, asked, budget));
    thread::scope(|scope| {
        match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(cause) => {
                Err(Error::Refused(format!("cannot start a thread to compile on: {cause}")))
            }
        }
    })
}

fn compile_here(
    options: &Options,
    asked: &[PropertyKind],
    budget: &Budget,
) -> Result<Compiled, Error> {
    let mut files = Files::new(&options.overlays)?;
    options.files.iter().try_for_each(|path| files.add_input(path).map(drop))?;
    let library = tracing::info_span!("load").in_scope(Library::load)?;
    let index = clang::Index::new(library.clang(), false, false);
    let parser = parse::Parser::new(&index, library.resource_directory().as_deref());
    let mut warnings = Vec::new();
    let jobs = flags::jobs(options, &|flags| parser.accepts(flags), &mut warnings)?;
    jobs.iter().flatten().try_for_each(|job| files.add_input(&job.path).map(drop))?;
    files.take_stale();
    // A header that turns out not to be plain UTF-8 is decoded, and the files are parsed again.
    let earlier = warnings.len();
    let modules = loop {
        warnings.truncate(earlier);
        let modules = read(&parser, &jobs, &mut files, options, budget, &mut warnings);
        if !files.take_stale() {
            break modules?;
        }
    };
    let (names, sources) = files.finish();
    let _span = tracing::info_span!("lower").entered();
    let mut programs = Vec::new();
    for (description, module) in modules {
        let program = lower::lower(&module, (options, asked), (names.clone(), &sources), budget)?;
        programs.push((description, program));
    }
    let program = configurations::combine(programs, asked, &mut warnings)?;
    debug_assert_eq!(program.validate(), Ok(()));
    Ok(Compiled { program, sources, warnings })
}

/// The description and the module of each configuration.
fn read(
    parser: &parse::Parser,
    jobs: &[Vec<flags::Job>],
    files: &mut Files,
    options: &Options,
    budget: &Budget,
    warnings: &mut Vec<String>,
) -> Result<Vec<(String, ast::Module)>, Error> {
    let mut units = Vec::new();
    for job in jobs.iter().flatten() {
        budget.check()?;
        units.push(tracing::info_span!("parse").in_scope(|| parser.input(job, files))?);
    }
    let _span = tracing::info_span!("import").entered();
    let exports = |index: usize| import::exports(units[index].get_entity());
    let configurations = configurations::all(jobs, exports, warnings)?;
    let mut modules = Vec::new();
    for configuration in &configurations {
        let (jobs, units): (Vec<_>, Vec<_>) =
            configuration.0.iter().map(|variant| (variant.job, &units[variant.index])).unzip();
        let models = [const { OnceCell::new() }; MODELS.len()];
        let model = |index: usize| {
            let mut flags = jobs[0].machine_flags();
            flags.push(format!("--target={}", units[0].get_target().triple));
            let unit = parser.model(&MODELS[index].source(), &flags)?;
            Ok(models[index].get_or_init(|| unit).get_entity())
        };
        let input = import::Input { jobs: &jobs, units: &units, model: &model, options, budget };
        let description = configuration.describe();
        let module = import::import(&input, files).map_err(|error| match configurations.len() {
            1 => error,
            _ => error.noting(&format!("That is in one of several configurations: {description}.")),
        })?;
        modules.push((description, module));
    }
    Ok(modules)
}
