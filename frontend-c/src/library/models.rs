//! The library functions that are modelled in C. A file is compiled only if the program uses it.

use crate::ast::{Expr, ExprKind};

/// The model that runs what `atexit` has registered.
pub const RUN_EXIT_HANDLERS: &str = "__espalier_run_exit_handlers";

/// The model that gives up if `atexit` has registered anything that has not run.
pub const REFUSE_EXIT_HANDLERS: &str = "__espalier_refuse_exit_handlers";

/// A file of models. Each function that it offers is on a line that starts with `MODEL`, where its
/// name is the last word before the parameters, or before the macro in capitals that gives them.
pub struct Model {
    text: &'static str,
    /// If not empty, the file replaces simpler models when one of these names is used in a way that
    /// those do not cover: see [`is_demanding`].
    needed_by: &'static [&'static str],
}

/// Earlier files win.
pub const MODELS: [Model; 13] = [
    Model {
        text: include_str!("models/typed_mutex.c"),
        needed_by: &[
            "pthread_mutexattr_settype",
            "pthread_mutexattr_setkind_np",
            "mtx_init",
            "PTHREAD_MUTEX_RECURSIVE_NP",
            "PTHREAD_MUTEX_ERRORCHECK_NP",
            "PTHREAD_MUTEX_RECURSIVE",
            "PTHREAD_MUTEX_ERRORCHECK",
        ],
    },
    Model { text: include_str!("models/once.c"), needed_by: &["pthread_once", "call_once"] },
    Model {
        text: include_str!("models/key_destructors.c"),
        needed_by: &["pthread_key_create", "tss_create"],
    },
    Model { text: include_str!("models/keys.c"), needed_by: &[] },
    Model {
        text: include_str!("models/rwlock.c"),
        needed_by: &[
            "pthread_rwlock_timedrdlock",
            "pthread_rwlock_clockrdlock",
            "pthread_rwlock_wrlock",
            "pthread_rwlock_trywrlock",
            "pthread_rwlock_timedwrlock",
            "pthread_rwlock_clockwrlock",
        ],
    },
    Model { text: include_str!("models/barrier.c"), needed_by: &[] },
    Model { text: include_str!("models/semaphore.c"), needed_by: &[] },
    Model { text: include_str!("models/attributes.c"), needed_by: &[] },
    Model { text: include_str!("models/signals.c"), needed_by: &[] },
    Model { text: include_str!("models/c11_threads.c"), needed_by: &[] },
    Model { text: include_str!("models/strings.c"), needed_by: &[] },
    Model { text: include_str!("models/stdlib.c"), needed_by: &[] },
    Model { text: include_str!("models/bits.c"), needed_by: &[] },
];

impl Model {
    pub fn source(&self) -> String {
        [include_str!("models/prelude.h"), self.text].concat()
    }

    fn offers(&self, name: &str) -> bool {
        let headings =
            self.text.lines().filter_map(|line| line.strip_prefix("MODEL")?.split('(').next());
        headings
            .map(|heading| heading.trim_end_matches(|c: char| c.is_ascii_uppercase() || c == ' '))
            .filter_map(|heading| heading.strip_suffix(name))
            .any(|before| before.ends_with([' ', '*']))
    }
}

/// The file that models the function `name`, and the name of the model. That of `__builtin_f` is
/// `__espalier_f` or `f`.
pub fn find(name: &str, is_demanded: impl Fn(&str) -> bool) -> Option<(usize, String)> {
    let names = match name.strip_prefix("__builtin_") {
        Some(plain) => vec![format!("__espalier_{plain}"), plain.to_owned()],
        None => vec![name.to_owned()],
    };
    names.into_iter().find_map(|name| {
        let applies = |model: &Model| {
            model.needed_by.is_empty() || model.needed_by.iter().any(|name| is_demanded(name))
        };
        Some((MODELS.iter().position(|model| applies(model) && model.offers(&name))?, name))
    })
}

/// Whether a use of `name`, in a call with these arguments or otherwise, needs more than the
/// simple models.
pub fn is_demanding(name: &str, arguments: Option<&[Expr]>) -> bool {
    let argument = |index: usize| Some(&arguments?.get(index)?.unconverted().kind);
    match name {
        "atexit" | "on_exit" => true,
        "pthread_once" | "call_once" => {
            !matches!(argument(0), Some(ExprKind::AddressOf(lvalue)) if matches!(lvalue.kind, ExprKind::Global(_)))
        }
        "pthread_key_create"
        | "tss_create"
        | "pthread_mutexattr_settype"
        | "pthread_attr_setdetachstate"
        | "pthread_rwlockattr_setkind_np" => !matches!(argument(1), Some(ExprKind::Constant(0))),
        "PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP" => true,
        _ if has_costly_result(name) => arguments.is_none(),
        "mtx_init" => !matches!(argument(1), Some(ExprKind::Constant(0 | 2))),
        _ => MODELS.iter().any(|model| model.needed_by.contains(&name)),
    }
}

/// Whether it takes more than the simple model to tell this function's result, so that a call is
/// demanding exactly if its result is used.
pub fn has_costly_result(name: &str) -> bool {
    matches!(name, "pthread_mutex_destroy" | "pthread_detach" | "thrd_detach")
}
