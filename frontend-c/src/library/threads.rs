//! Starting, joining, detaching and ending threads.

use espalier_ir::{BinaryOp, Expr, ExprKind, Fence, Instr, Order, Source, Terminator, Ty};

use super::errors::{EBUSY, EDEADLK, EINVAL, int, refuse_if};
use super::memory::{read, replace, unless_null, write};
use super::{addresses, locks, success, time};
use crate::ast::Types;
use crate::lower::builder::base_of;
use crate::lower::{Argument, Lower};

/// The calls that change nothing that is modelled and cannot fail, without their prefix.
const INERT: &str = "yield testcancel atfork register_cancel unregister_cancel";

/// How many detached threads are told from the others exactly. Every join tests each slot.
const DETACHED_SLOTS: u64 = 4;

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument]) -> Option<Expr> {
    let prefixes = ["pthread_", "__pthread_", "__espalier_"];
    let operation = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix));
    let operation = operation.or((name == "call_once").then_some("once"))?;
    Some(match (operation, &addresses(lower, arguments)[..]) {
        ("create", [handle, attributes, function, argument]) => {
            create(lower, handle, attributes, function.clone(), argument.clone())
        }
        ("join", [handle, result]) => {
            if_joinable(lower, handle, |lower| join(lower, handle, result))
        }
        ("tryjoin_np", [handle, result]) => {
            let is_running = lower.choice(Source::Choice);
            refuse_if(lower, is_running, EBUSY, |lower| {
                unless_detached(lower, handle, |lower| join(lower, handle, result))
            })
        }
        ("timedjoin_np" | "clockjoin_np", [handle, result, clock @ .., deadline]) => {
            let is_bad = time::is_bad_clock(lower, clock.first().unwrap_or(&int(0)));
            refuse_if(lower, is_bad, EINVAL, |lower| {
                if_joinable(lower, handle, |lower| {
                    let ends = lower.choice(Source::Choice);
                    let give_up = |lower: &mut Lower| time::give_up(lower, deadline);
                    lower.select(ends, Ty::I32, |lower| join(lower, handle, result), give_up)
                })
            })
        }
        ("detach", [handle]) if lower.program.library_uses.tells_detached => {
            find_detached(lower, handle, 0, true)
        }
        ("detach", [_]) => success(),
        ("exit", [result]) => {
            exit(lower, result);
            success()
        }
        ("self", []) => this_thread(lower),
        ("equal", [first, second]) => {
            lower.code.binary(BinaryOp::Eq, first.clone(), second.clone())
        }
        _ if INERT.split(' ').any(|inert| inert == operation) => success(),
        (_, values) => return locks::call(lower, operation, values),
    })
}

fn this_thread(lower: &mut Lower) -> Expr {
    lower.code.define(lower.code.pointer, |dst| Instr::ThisThread { dst })
}

fn create(lower: &mut Lower, to: &Expr, attributes: &Expr, function: Expr, argument: Expr) -> Expr {
    // The new thread may free its attributes, so they are read first. Their first member is the
    // detach state.
    let is_detached = lower.program.library_uses.tells_detached.then(|| {
        let state = |lower: &mut Lower| read(lower, attributes, Ty::I32);
        lower.select(attributes.clone(), Ty::I32, state, |_| int(0))
    });
    // Glibc stores the handle before the thread runs, which may then free the object. So it is a load
    // here that is checked, and not the store below.
    match lower.object_size(base_of(to).0) {
        Some(_) => lower.check_access(to, lower.code.size(to.ty.bytes())),
        None => drop(read(lower, to, to.ty)),
    }
    let handle = lower.code.define(to.ty, |dst| Instr::Spawn { dst, function, argument });
    if let Some(is_detached) = is_detached {
        lower.when(is_detached, |lower| drop(find_detached(lower, &handle, 0, true)));
    }
    lower.code.store(to.clone(), handle, Order::Plain);
    lower.code.fence(Fence::FULL);
    success()
}

/// The address of a slot for a detached thread's handle. They are filled in order, and the one after
/// the last is set once there are more handles than slots.
fn detached_slot(lower: &mut Lower, index: u64) -> Expr {
    let name = format!("(detached thread {})", index + 1);
    lower.program.hidden_global(&name, Some(lower.code.pointer.bytes()), false)
}

/// Looks for `handle` in the slots from `index` on. Gives `EINVAL` if it is a detached thread's, and
/// otherwise 0. With `detaches`, it then becomes one.
fn find_detached(lower: &mut Lower, handle: &Expr, index: u64, detaches: bool) -> Expr {
    let slot = detached_slot(lower, index);
    let found = lower.code.load(handle.ty, slot.clone(), Order::Relaxed);
    let compare = |lower: &mut Lower| {
        if index == DETACHED_SLOTS {
            let guess = lower.choice(Source::Approximation("which threads are detached".into()));
            return refuse_if(lower, guess, EINVAL, |_| success());
        }
        let is_same = lower.code.binary(BinaryOp::Eq, found.clone(), handle.clone());
        refuse_if(lower, is_same, EINVAL, |lower| find_detached(lower, handle, index + 1, detaches))
    };
    let fill = |lower: &mut Lower| {
        if detaches {
            replace(lower, &slot, lower.code.size(0), handle.clone());
        }
        success()
    };
    lower.select(found.clone(), Ty::I32, compare, fill)
}

fn unless_detached(
    lower: &mut Lower,
    handle: &Expr,
    join: impl FnOnce(&mut Lower) -> Expr,
) -> Expr {
    if !lower.program.library_uses.tells_detached {
        return join(lower);
    }
    let is_detached = find_detached(lower, handle, 0, false);
    refuse_if(lower, is_detached, EINVAL, join)
}

/// The result of `join`, unless `handle` is a detached thread's or the running thread's.
fn if_joinable(lower: &mut Lower, handle: &Expr, join: impl FnOnce(&mut Lower) -> Expr) -> Expr {
    unless_detached(lower, handle, |lower| {
        if !lower.program.library_uses.may_join_itself {
            return join(lower);
        }
        let own = this_thread(lower);
        let is_own = lower.code.binary(BinaryOp::Eq, handle.clone(), own);
        refuse_if(lower, is_own, EDEADLK, join)
    })
}

fn join(lower: &mut Lower, handle: &Expr, result: &Expr) -> Expr {
    let dst = (result.kind != ExprKind::Constant(0)).then(|| lower.code.register(handle.ty, None));
    lower.code.emit(Instr::Join { dst, handle: handle.clone() });
    if let Some(dst) = dst {
        unless_null(lower, result, |lower| {
            write(lower, result, lower.code.read(dst));
            lower.code.fence(Fence::FULL);
        });
    }
    success()
}

fn exit(lower: &mut Lower, result: &Expr) {
    // With exceptions on, it also runs `cleanup` attributes, and glibc's handlers are made of those.
    let unwinds = lower.program.options.clang_args.iter().any(|flag| flag == "-fexceptions");
    if lower.program.library_uses.cleanup_handlers || unwinds {
        lower.unsupported("`pthread_exit` in a program with cleanup handlers", Types::VOID);
    }
    if let Some(slot) = lower.first_thread_slot() {
        let first = lower.code.load(result.ty, slot, Order::Plain);
        let own = this_thread(lower);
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
