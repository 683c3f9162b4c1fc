//! What the program uses anywhere that changes how other calls are lowered.

use espalier_ir::{FunctionId, GlobalId};

use super::{effects, is_library};
use crate::ast::{Global, Module};

/// The functions by which a pointer that was written or printed can come back.
const READERS: &str = "read pread recv fread scanf sscanf fscanf strtol strtoll strtoul strtoull \
    strtoimax strtoumax atol atoll";

const JOINS: &str = "pthread_join pthread_tryjoin_np pthread_timedjoin_np pthread_clockjoin_np";

/// The variables that the C library changes even if the program defines them.
const LIBRARY_VARIABLES: &str = "optind optarg optopt environ timezone daylight tzname signgam";

/// The C library's streams, which are pointers to objects of its own.
pub const STREAMS: [&str; 3] = ["stdin", "stdout", "stderr"];

pub struct Uses {
    pub(super) errno: bool,
    pub(super) cleanup_handlers: bool,
    /// Whether it reads numbers or bytes that it may itself have written or printed.
    pub(super) reads_back: bool,
    /// Whether what goes to the standard output may go to a file that it reads.
    pub(super) redirects: bool,
    /// Whether it prints the arguments in a `va_list`.
    pub(super) prints_lists: bool,
    /// Whether a thread that joins may have its own handle. The first has it only by asking.
    pub(super) may_join_itself: bool,
    /// Whether some thread is detached, and some call's result depends on which are.
    pub(super) tells_detached: bool,
    /// Whether it looks at the result of `pthread_mutex_destroy`.
    pub(super) tests_destruction: bool,
    /// Whether it waits on a condition variable.
    pub(super) waits: bool,
    /// Whether some read-write lock may keep readers out while a writer waits.
    pub(super) prefers_writers: bool,
    /// Whether `pthread_exit` is used.
    pub thread_exit: bool,
    /// Whether some function is outside the program and is not the library's.
    pub outside: bool,
    /// The variables that code outside the program can change by name.
    pub outside_variables: Vec<GlobalId>,
    /// The functions whose address is taken.
    pub pointed_to: Vec<FunctionId>,
}

impl Uses {
    pub fn of(module: &Module) -> Uses {
        let bodiless = || module.functions.iter().filter(|function| function.body.is_none());
        let pointed_to: Vec<FunctionId> = (0..module.functions.len())
            .filter(|&index| module.functions[index].address_taken)
            .map(FunctionId::new)
            .collect();
        let uses_any = |names: &str| names.split_whitespace().any(|name| module.uses(name));
        let demands_any =
            |names: &str| names.split(' ').any(|name| module.demanding.contains(name));
        Uses {
            errno: module.uses("__errno_location"),
            cleanup_handlers: module.unwinds || module.uses("__pthread_register_cancel"),
            reads_back: uses_any(READERS),
            redirects: uses_any("dup dup2 dup3 freopen"),
            prints_lists: bodiless().any(|function| effects::has_argument(&function.name, &['v'])),
            may_join_itself: module.uses("pthread_self")
                || joins(module, [&pointed_to[..], &module.destructors].concat()),
            tells_detached: demands_any("pthread_detach thrd_detach")
                || (uses_any(JOINS)
                    && (module.uses("pthread_detach")
                        || demands_any("pthread_attr_setdetachstate"))),
            tests_destruction: demands_any("pthread_mutex_destroy"),
            waits: uses_any("pthread_cond_wait pthread_cond_timedwait pthread_cond_clockwait"),
            prefers_writers: demands_any(
                "pthread_rwlockattr_setkind_np PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP",
            ),
            thread_exit: module.uses("pthread_exit"),
            outside: bodiless().any(|function| !is_library(&function.name)),
            outside_variables: (0..module.globals.len())
                .filter(|&index| is_outside(&module.globals[index]))
                .map(GlobalId::new)
                .collect(),
            pointed_to,
        }
    }
}

fn is_outside(global: &Global) -> bool {
    let is_the_librarys = LIBRARY_VARIABLES.split(' ').any(|name| name == &*global.name);
    (global.initialiser.is_none() || is_the_librarys)
        && !global.constant
        && !STREAMS.contains(&&*global.name)
}

/// Whether one of these functions, or one that they lead to, joins a thread.
fn joins(module: &Module, roots: Vec<FunctionId>) -> bool {
    let functions = &module.functions;
    let references = |index: usize| {
        functions[index].body.iter().flat_map(|body| &body.references).map(|id| id.index())
    };
    let roots = roots.iter().map(|id| id.index());
    let reached = espalier_graph::reachable(functions.len(), roots, references);
    reached.ones().any(|index| JOINS.split(' ').any(|name| name == &*functions[index].name))
}
