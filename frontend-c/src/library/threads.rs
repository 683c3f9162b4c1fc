//! The pthread calls that are single instructions of the IR, or nearly so.
//!
//! A mutex, a spinlock or a read-write lock is the lock word at its start. The `__espalier_` names
//! give the models in C the same instructions where they replace the public function.

use espalier_ir::{
    BinaryOp, Expr, ExprKind, Fence, Instr, LockMode, Order, Reg, Source, Terminator, Ty,
};

use super::{memory, success};
use crate::ast::Types;
use crate::lower::{Argument, Lower};

const EBUSY: i128 = 16;
const EDEADLK: i128 = 35;
const ETIMEDOUT: i128 = 110;

/// The calls that change nothing that is modelled, without their prefix. So do those on attributes.
const INERT: &str = "mutex_destroy spin_destroy rwlock_destroy barrier_destroy cond_destroy \
    cond_init cond_signal cond_broadcast detach yield key_delete setname_np setaffinity_np \
    setschedparam setschedprio setconcurrency testcancel atfork register_cancel unregister_cancel";

/// The ends of the names of the calls that a system may refuse, though their arguments are valid.
const REFUSABLE: &str = "name_np affinity_np _setschedparam _setschedprio _setconcurrency \
    _setstacksize _setstack _setscope _setprotocol _setprioceiling";

/// Only a mutex is a fence. The other locks acquire and release, and no more.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LockKind {
    Mutex,
    Other(LockMode),
}

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument]) -> Option<Expr> {
    let prefixes = ["pthread_", "__pthread_", "__espalier_"];
    let operation = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix));
    let operation = operation.or((name == "call_once").then_some("once"))?;
    let pointer = lower.code.pointer;
    let values: Vec<Expr> =
        arguments.iter().map(|argument| argument.value.clone().cast(pointer)).collect();
    let kind = match operation {
        _ if operation.starts_with("mutex_") || operation.starts_with("cond_") => LockKind::Mutex,
        _ if operation.ends_with("rdlock") => LockKind::Other(LockMode::Shared),
        _ => LockKind::Other(LockMode::Exclusive),
    };
    match (operation, &values[..]) {
        ("create", [handle, _, function, argument]) => {
            let (function, argument) = (function.clone(), argument.clone());
            let started =
                lower.code.define(pointer, |dst| Instr::Spawn { dst, function, argument });
            lower.check_access(handle, lower.code.size(pointer.bytes()));
            lower.code.store(handle.clone(), started, Order::Plain);
            lower.code.fence(Fence::FULL);
        }
        ("join", [handle, result]) => {
            return Some(unless_own(lower, handle, |lower| {
                join(lower, handle, result);
                success()
            }));
        }
        ("tryjoin_np", [handle, result]) => {
            return Some(may_fail(lower, EBUSY, |lower| join(lower, handle, result)));
        }
        ("timedjoin_np", [handle, result, ..]) => {
            return Some(unless_own(lower, handle, |lower| {
                may_fail(lower, ETIMEDOUT, |lower| join(lower, handle, result))
            }));
        }
        ("exit", [result]) => exit(lower, result),
        ("self", []) => {
            return Some(lower.code.define(pointer, |dst| Instr::ThisThread { dst }));
        }
        ("equal", [first, second]) => {
            return Some(lower.code.binary(BinaryOp::Eq, first.clone(), second.clone()));
        }
        ("mutex_init" | "spin_init" | "rwlock_init", [word, ..]) => {
            let address = lock_word(lower, word);
            lower.code.store(address, Expr::constant(Ty::U32, 0), Order::Plain);
        }
        ("mutex_lock" | "spin_lock" | "rwlock_wrlock" | "rwlock_rdlock", [word]) => {
            lock(lower, word, kind)
        }
        ("mutex_unlock" | "spin_unlock" | "rwlock_unlock", [word]) => unlock(lower, word, kind),
        ("mutex_trylock" | "spin_trylock" | "rwlock_trywrlock" | "rwlock_tryrdlock", [word]) => {
            return Some(try_lock(lower, word, kind, EBUSY));
        }
        (
            "mutex_timedlock" | "mutex_clocklock" | "rwlock_timedwrlock" | "rwlock_timedrdlock"
            | "rwlock_clockwrlock" | "rwlock_clockrdlock",
            [word, _, ..],
        ) => {
            return Some(try_lock(lower, word, kind, ETIMEDOUT));
        }
        // A wait may wake for no reason, so signals need no model.
        ("cond_wait" | "cond_timedwait" | "cond_clockwait", [_, mutex, deadline @ ..]) => {
            unlock(lower, mutex, kind);
            lock(lower, mutex, kind);
            if !deadline.is_empty() {
                return Some(may_fail(lower, ETIMEDOUT, |_| {}));
            }
        }
        ("once", [control, routine]) => once(lower, control, routine)?,
        _ => return other(lower, name, operation, arguments),
    }
    Some(success())
}

/// The calls that only set or get an attribute, or do nothing that is modelled.
fn other(lower: &mut Lower, name: &str, operation: &str, arguments: &[Argument]) -> Option<Expr> {
    let on_attributes =
        |verb| operation.split_once("attr_").is_some_and(|it| it.1.starts_with(verb));
    let gets =
        on_attributes("get") || operation.starts_with("get") && operation != "getconcurrency";
    if gets
        || name.ends_with("_setcancelstate")
        || name.ends_with("_setcanceltype")
        || name.ends_with("_sigmask")
    {
        let outputs = arguments.iter().skip(if name.ends_with("_sigmask") { 2 } else { 1 });
        for output in
            outputs.filter(|output| lower.types.pointee(output.ty).is_some()).collect::<Vec<_>>()
        {
            memory::scramble_pointee(lower, output, Source::Outside(name.into()));
        }
    } else if name.ends_with("attr_setrobust") {
        lower.unsupported("a robust mutex", Types::VOID);
    } else if !["set", "init", "destroy"].into_iter().any(on_attributes)
        && !INERT.split_whitespace().any(|inert| inert == operation)
    {
        return None;
    }
    if REFUSABLE.split_whitespace().any(|end| name.ends_with(end)) {
        return Some(lower.any_within(Ty::I32, Source::Outside(name.into()), 0, i32::MAX.into()));
    }
    Some(success())
}

fn lock_word(lower: &mut Lower, word: &Expr) -> Expr {
    lower.check_access(word, lower.code.size(4));
    word.clone()
}

fn take(address: Expr, kind: LockKind, taken: Option<Reg>) -> Instr {
    match kind {
        LockKind::Mutex => Instr::Lock { address, mode: LockMode::Exclusive, taken, mutex: true },
        LockKind::Other(mode) => Instr::Lock { address, mode, taken, mutex: false },
    }
}

fn lock(lower: &mut Lower, word: &Expr, kind: LockKind) {
    let address = lock_word(lower, word);
    lower.code.emit(take(address, kind, None));
}

fn unlock(lower: &mut Lower, word: &Expr, kind: LockKind) {
    let address = lock_word(lower, word);
    lower.code.emit(Instr::Unlock { address, mutex: kind == LockKind::Mutex });
}

/// Takes a lock, or finds it held and gives `error`.
fn try_lock(lower: &mut Lower, word: &Expr, kind: LockKind, error: i128) -> Expr {
    let address = lock_word(lower, word);
    let taken = lower.code.define(Ty::U8, |taken| take(address, kind, Some(taken)));
    lower.select(taken, Ty::I32, |_| success(), |_| Expr::constant(Ty::I32, error))
}

/// Either does `act`, or gives `error`.
fn may_fail(lower: &mut Lower, error: i128, act: impl FnOnce(&mut Lower)) -> Expr {
    let succeeds = lower.choice(Source::Choice);
    let then = |lower: &mut Lower| {
        act(lower);
        success()
    };
    lower.select(succeeds, Ty::I32, then, |_| Expr::constant(Ty::I32, error))
}

/// The result of `join`, unless `handle` is the running thread's.
fn unless_own(lower: &mut Lower, handle: &Expr, join: impl FnOnce(&mut Lower) -> Expr) -> Expr {
    if !lower.program.library_uses.may_join_itself {
        return join(lower);
    }
    let own = lower.code.define(handle.ty, |dst| Instr::ThisThread { dst });
    let is_own = lower.code.binary(BinaryOp::Eq, handle.clone(), own);
    lower.select(is_own, Ty::I32, |_| Expr::constant(Ty::I32, EDEADLK), join)
}

fn join(lower: &mut Lower, handle: &Expr, result: &Expr) {
    let dst = (result.kind != ExprKind::Constant(0)).then(|| lower.code.register(handle.ty, None));
    lower.code.emit(Instr::Join { dst, handle: handle.clone() });
    if let Some(dst) = dst {
        memory::unless_null(lower, result, |lower| {
            lower.check_access(result, lower.code.size(handle.ty.bytes()));
            lower.code.store(result.clone(), lower.code.read(dst), Order::Plain);
            lower.code.fence(Fence::FULL);
        });
    }
}

fn exit(lower: &mut Lower, result: &Expr) {
    // With exceptions on, it also runs `cleanup` attributes, and glibc's handlers are made of those.
    let unwinds = lower.program.options.clang_args.iter().any(|flag| flag == "-fexceptions");
    if lower.program.library_uses.cleanup_handlers || unwinds {
        lower.unsupported("`pthread_exit` in a program with cleanup handlers", Types::VOID);
    }
    if let Some(slot) = lower.first_thread_slot() {
        let first = lower.code.load(result.ty, slot, Order::Plain);
        let own = lower.code.define(result.ty, |dst| Instr::ThisThread { dst });
        let is_first = lower.code.binary(BinaryOp::Eq, first, own);
        lower.when(is_first, |lower| {
            lower.unsupported(
                "`pthread_exit` from `main` in a program with exit handlers",
                Types::VOID,
            );
        });
    }
    lower.code.end(Terminator::ExitThread(result.clone()));
}

/// `pthread_once` on a global: the control is a lock, which protects a flag of our own. If any
/// call in the program has another control, all of them use the model in C.
fn once(lower: &mut Lower, control: &Expr, routine: &Expr) -> Option<()> {
    let ExprKind::Global(id) = control.kind else { return None };
    let flag = lower.program.flag_of(id)?;
    let unless_done = |lower: &mut Lower, then: &mut dyn FnMut(&mut Lower)| {
        let is_done = lower.code.load(Ty::I32, flag.clone(), Order::Acquire);
        let is_due = lower.code.with(BinaryOp::Eq, is_done, 0);
        lower.when(is_due, then);
    };
    // A call that finds the routine done is only a load.
    let kind = LockKind::Other(LockMode::Exclusive);
    unless_done(lower, &mut |lower| {
        lock(lower, control, kind);
        unless_done(lower, &mut |lower| {
            lower.emit_call(routine.clone(), Vec::new(), None, Types::VOID);
            lower.code.store(flag.clone(), Expr::constant(Ty::I32, 1), Order::Release);
        });
        unlock(lower, control, kind);
    });
    Some(())
}
