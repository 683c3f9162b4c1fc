//! The functions that need no body: compiler built-ins, verifier intrinsics, the C library and
//! threads. Simple ones are lowered in place; the others have [`models`] in C.

mod atomics;
mod builtins;
mod effects;
mod errors;
mod formats;
mod heap;
mod locks;
mod memory;
pub mod models;
mod threads;
mod time;
mod uses;

use espalier_ir::{Expr, Fence, Instr, Order, Source, Storage, Terminator, Ty, UpdateOp};

use crate::ast::{Kind, TypeId, Types};
use crate::lower::builder::constant;
use crate::lower::{Argument, Lower};
pub use formats::{counts_characters, pass_on};
pub use uses::{STREAMS, Uses};

/// Whether this names a function of the C library that we model.
pub fn is_known(name: &str) -> bool {
    effects::find(name).is_some() || models::find(name, |_| false).is_some()
}

/// Whether this is, as far as its name tells, one of the library's functions.
pub fn is_library(name: &str) -> bool {
    const IN_PLACE: [&str; 3] =
        ["memcpy memmove memset exit abort", heap::FUNCTIONS, time::FUNCTIONS];
    let prefixed = ["_", "pthread_"].iter().any(|prefix| name.starts_with(prefix));
    prefixed
        || name.ends_with("jmp")
        || is_known(name)
        || IN_PLACE.iter().flat_map(|names| names.split(' ')).any(|known| known == name)
}

/// Whether the built-in meaning of this name wins over a definition by the user.
pub fn is_reserved(name: &str) -> bool {
    matches!(
        name,
        "__VERIFIER_assume"
            | "__CPROVER_assume"
            | "__VERIFIER_atomic_begin"
            | "__VERIFIER_atomic_end"
    )
}

/// Whether a variadic function can be modelled without seeing its variable arguments.
pub fn ignores_arguments(name: &str) -> bool {
    name.ends_with("printf")
}

/// Whether what this function does depends on the arguments that follow a format.
pub fn takes_format(name: &str) -> bool {
    effects::has_argument(name, &['p', 's'])
}

/// Lowers a call of `name` in place and gives its result as a `ty`; or emits nothing, if the name
/// and the number of arguments are not those of a function that we know.
pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument], ty: TypeId) -> Option<Expr> {
    let plain = name.strip_prefix("__builtin_").unwrap_or(name);
    let result = (intrinsic(lower, name, arguments, ty))
        .or_else(|| for_models(lower, name, arguments))
        .or_else(|| atomics::call(lower, name, arguments, ty))
        .or_else(|| threads::call(lower, name, arguments))
        .or_else(|| builtins::call(lower, name, arguments, ty))
        .or_else(|| heap::call(lower, plain, arguments))
        .or_else(|| time::call(lower, name, arguments))
        .or_else(|| memory::call(lower, plain, arguments))
        .or_else(|| effects::call(lower, plain, arguments, ty))
        .or_else(|| control(lower, plain, arguments))
        .or_else(|| {
            let is_builtin = ["__builtin_", "__atomic_", "__c11_atomic_", "__sync_"]
                .iter()
                .any(|p| name.starts_with(p));
            is_builtin.then(|| lower.unsupported(&format!("`{name}`"), ty))
        })?;
    Some(result.cast(lower.machine_type(ty)))
}

/// The values of a call's arguments, each as wide as a pointer.
fn addresses(lower: &Lower, arguments: &[Argument]) -> Vec<Expr> {
    arguments.iter().map(|argument| argument.value.clone().cast(lower.code.pointer)).collect()
}

/// The result of a call that succeeds, or has none.
fn success() -> Expr {
    Expr::constant(Ty::I32, 0)
}

/// The type that `__VERIFIER_nondet_NAME` gives, and whether it is a truth value.
pub fn nondet_range(name: &str, pointer: Ty) -> Option<(Ty, bool)> {
    let ty = match name {
        "bool" | "_Bool" => return Some((Ty::U8, true)),
        "uchar" | "unsigned_char" | "u8" => Ty::U8,
        "char" | "schar" => Ty::signed(8),
        "ushort" | "u16" => Ty::unsigned(16),
        "short" => Ty::signed(16),
        "uint" | "unsigned" | "u32" => Ty::U32,
        "int" => Ty::I32,
        "ulong" | "size_t" => pointer,
        "long" => Ty::signed(pointer.bits),
        "ulonglong" | "u64" => Ty::U64,
        "longlong" => Ty::I64,
        _ => return None,
    };
    Some((ty, false))
}

/// How the names start of the intrinsics of GenMC and Dartagnan that are not modelled: hazard pointers,
/// persistent memory and interrupts. As functions with no body they would lose their effect.
const FOREIGN_INTRINSICS: [&str; 6] = [
    "__VERIFIER_hp_",
    "__VERIFIER_pbarrier",
    "__VERIFIER_palloc",
    "__VERIFIER_make_",
    "__VERIFIER_disable_irq",
    "__VERIFIER_enable_irq",
];

/// The intrinsics of other verifiers, but for assertions.
fn intrinsic(lower: &mut Lower, name: &str, arguments: &[Argument], ty: TypeId) -> Option<Expr> {
    let input = || Source::Input(format!("{name}()").into());
    match (name, arguments) {
        ("__VERIFIER_assume" | "__CPROVER_assume" | "__espalier_assume", [condition]) => {
            let truth = lower.truth(condition.value.clone(), condition.ty);
            lower.code.assume(truth);
        }
        ("__VERIFIER_atomic_begin" | "__CPROVER_atomic_begin", []) => {
            lower.code.emit(Instr::AtomicBegin)
        }
        ("__VERIFIER_atomic_end" | "__CPROVER_atomic_end", []) => lower.code.emit(Instr::AtomicEnd),
        ("__VERIFIER_spin_end", [leaves]) => {
            let leaves = lower.truth(leaves.value.clone(), leaves.ty);
            lower.code.emit(Instr::SpinEnd { leaves });
        }
        // Hints for bounded verifiers. To trust a bound would drop the executions that go beyond it.
        ("__VERIFIER_loop_begin" | "__VERIFIER_loop_bound" | "__VERIFIER_spin_start", _) => {}
        _ if FOREIGN_INTRINSICS.iter().any(|start| name.starts_with(start)) => {
            return Some(lower.unsupported(&format!("`{name}`"), ty));
        }
        ("__VERIFIER_nondet_memory", [to, bytes]) => {
            memory::scramble(lower, &to.value, Some(bytes.value.clone()), input());
        }
        _ => {
            let named = nondet_range(name.strip_prefix("__VERIFIER_nondet_")?, lower.code.pointer);
            let declared = lower.machine_type(ty);
            return Some(match named {
                _ if lower.types.is_aggregate(ty) => lower.temporary(ty),
                _ if lower.types[ty].kind == Kind::Bool => lower.any_within(Ty::U8, input(), 0, 1),
                Some((_, true)) => lower.any_within(Ty::U8, input(), 0, 1),
                Some((named, _)) if named.bits < declared.bits && !lower.types.is_floating(ty) => {
                    lower.code.any(named, input())
                }
                _ => lower.code.any(declared, input()),
            });
        }
    }
    Some(success())
}

/// What the models in C are built from, beyond the calls of [`threads`].
fn for_models(lower: &mut Lower, name: &str, arguments: &[Argument]) -> Option<Expr> {
    Some(match (name.strip_prefix("__espalier_")?, arguments) {
        ("fence", []) => {
            lower.code.fence(Fence::FULL);
            success()
        }
        ("give", [counter, amount]) => {
            lower.check_access(&counter.value, lower.code.size(4));
            let amount = amount.value.clone().cast(Ty::U32);
            lower.update(counter.value.clone(), UpdateOp::Add, amount, Order::Giving, false).0
        }
        (name @ ("replace" | "arrive"), [counter, old, new]) => {
            let [old, new] = [old, new].map(|it| it.value.clone().cast(Ty::U32));
            memory::replace(lower, &counter.value, old, new);
            if name == "arrive" {
                lower.code.fence(Fence::Locked);
            }
            success()
        }
        ("set_errno", [error]) => {
            errors::set_errno(lower, |_| error.value.clone().cast(Ty::I32));
            success()
        }
        ("choice", []) => lower.choice(Source::Choice),
        ("guess", [question]) => {
            lower.choice(Source::Approximation(effects::literal(lower, &question.value)?.into()))
        }
        ("from_system", [name]) => {
            lower.code.any(Ty::U64, Source::Outside(effects::literal(lower, &name.value)?.into()))
        }
        ("uses", [name]) => {
            errors::int(lower.module.uses(&effects::literal(lower, &name.value)?).into())
        }
        ("positive", []) => lower.any_within(Ty::I32, Source::Choice, 1, 255),
        ("new", [bytes]) => {
            lower.allocate("(library)", bytes.value.clone(), Storage::Heap, false, Types::VOID)
        }
        ("unsupported", [what]) => {
            lower.unsupported(&effects::literal(lower, &what.value)?, Types::VOID)
        }
        _ => return None,
    })
}

/// The functions that end the program, or change the flow of control in other ways.
fn control(lower: &mut Lower, name: &str, arguments: &[Argument]) -> Option<Expr> {
    let is_plain = |argument: &Argument| constant(&argument.value).is_some();
    match (name, arguments) {
        ("exit", _) | ("err" | "errx" | "verr" | "verrx", [_, _, ..]) => lower.exit(),
        ("error" | "error_at_line", [status, _, _, ..])
            if lower.types.pointee(status.ty).is_none() =>
        {
            lower.when(status.value.clone(), Lower::exit);
        }
        ("abort" | "_exit" | "_Exit", _) => lower.code.end(Terminator::Halt),
        // Only `longjmp` could make it return again, which a function outside the program may call.
        ("setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp", [_, ..])
            if lower.program.library_uses.outside =>
        {
            lower.unsupported("`setjmp` in a program with outside functions", Types::VOID);
        }
        ("setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp" | "__sigsetjmp_cancel", [_, ..]) => {}
        ("syscall", [number, _, operation, ..])
            if is_futex_wait_or_wake(lower, number, operation) =>
        {
            may_set_errno(lower, "futex", |_| true);
            return Some(
                lower
                    .code
                    .any(Ty::signed(lower.code.pointer.bits), Source::Outside("futex".into())),
            );
        }
        ("signal" | "sigset" | "bsd_signal" | "sysv_signal", [_, handler]) if is_plain(handler) => {
            return Some(lower.code.any(lower.code.pointer, Source::Outside(name.into())));
        }
        ("signal" | "sigset" | "bsd_signal" | "sysv_signal", [_, _]) | ("sigaction", [_, _, _]) => {
            lower.unsupported("a signal handler", Types::VOID);
        }
        (
            "longjmp"
            | "_longjmp"
            | "siglongjmp"
            | "fork"
            | "vfork"
            | "clone"
            | "makecontext"
            | "swapcontext"
            | "setcontext"
            | "pthread_cancel"
            | "timer_create"
            | "at_quick_exit"
            | "open_memstream"
            | "open_wmemstream"
            | "fopencookie"
            | "funopen"
            | "register_printf_function"
            | "register_printf_specifier",
            _,
        ) => drop(lower.unsupported(&format!("`{name}`"), Types::VOID)),
        ("fmemopen", [buffer, _, mode])
            if constant(&buffer.value) != Some(0)
                && !matches!(effects::literal(lower, &mode.value).as_deref(), Some("r" | "rb")) =>
        {
            lower.unsupported("a stream that writes to the program's memory", Types::VOID);
        }
        ("pthread_attr_setstack" | "pthread_attr_setstackaddr", _) => {
            lower.unsupported("a thread's stack in the program's memory", Types::VOID);
        }
        ("quick_exit", [_]) => lower.code.end(Terminator::Halt),
        ("__errno_location", []) => return Some(errors::errno(lower)),
        _ => return None,
    }
    Some(success())
}

/// Whether a system call only waits on a futex or wakes its waiters. That writes nothing, and a
/// wait may end at any time.
fn is_futex_wait_or_wake(lower: &Lower, number: &Argument, operation: &Argument) -> bool {
    let futex = if lower.code.pointer.bits == 64 { 202 } else { 240 };
    let operation = constant(&operation.value).map(|flags| flags & 0x7f);
    lower.module.is_x86
        && constant(&number.value) == Some(futex)
        && matches!(operation, Some(0 | 1 | 9 | 10))
}

/// Lets the call of `name` that was just lowered change `errno`, if the program can tell.
pub fn may_set_errno(lower: &mut Lower, name: &str, applies: impl FnOnce(&Uses) -> bool) {
    if applies(&lower.program.library_uses) {
        errors::scramble_errno(lower, Source::Outside(name.into()));
    }
}
