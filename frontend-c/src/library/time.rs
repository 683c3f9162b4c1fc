//! Clocks, sleep, and the deadlines of timed calls.
//!
//! A clock gives any valid time, so that a deadline computed from it is as valid as in a real run.

use espalier_ir::{BinaryOp, Expr, Source, Ty};

use super::errors::{
    EFAULT, EINTR, EINVAL, ETIMEDOUT, if_the_system_says, int, refuse_if, through_errno,
};
use super::memory::{is_null, is_variable, read, scramble, unless_null, write};
use super::{addresses, success};
use crate::lower::{Argument, Lower};

const NANOSECONDS: i128 = 1_000_000_000;
const MICROSECONDS: i128 = 1_000_000;

/// Linux counts time in nanoseconds, in a signed 64-bit number.
const LAST_SECOND: i128 = i64::MAX as i128 / NANOSECONDS;

/// The last of the clocks that every system has.
const CLOCK_BOOTTIME: i128 = 7;
/// The last of the clocks that a deadline may refer to.
const CLOCK_MONOTONIC: i128 = 1;

const TIME_UTC: i128 = 1;

/// The names of the functions that [`call`] lowers.
pub const FUNCTIONS: &str = "time gettimeofday clock_gettime clock_getres timespec_get sleep usleep \
    nanosleep clock_nanosleep thrd_sleep";

pub fn call(lower: &mut Lower, name: &str, arguments: &[Argument]) -> Option<Expr> {
    let source = || Source::Outside(name.into());
    Some(match (name, &addresses(lower, arguments)[..]) {
        ("time", [to]) => {
            let now = any_second(lower, source());
            unless_null(lower, to, |lower| write(lower, to, now.clone()));
            now
        }
        ("gettimeofday", [to, zone]) => {
            unless_null(lower, to, |lower| {
                let ty = seconds_type(lower);
                let fraction = (lower.code.at(to.clone(), ty.bytes()), ty);
                write_any_time(lower, to, fraction, MICROSECONDS, source());
            });
            let bytes = Some(lower.code.size(8));
            unless_null(lower, zone, |lower| scramble(lower, zone, bytes, source()));
            success()
        }
        ("clock_gettime" | "clock_getres", [clock, to]) => {
            let is_unusual = is_beyond(lower, clock, CLOCK_BOOTTIME);
            let is_missing = if_the_system_says(lower, is_unusual, source());
            let error = refuse_if(lower, is_missing, EINVAL, |lower| {
                let tell = |lower: &mut Lower| write_any_timespec(lower, to, source());
                if name == "clock_getres" {
                    unless_null(lower, to, tell)
                } else {
                    tell(lower)
                }
                success()
            });
            through_errno(lower, error)
        }
        // Which bases there are besides `TIME_UTC` depends on the version of the library.
        ("timespec_get", [to, base]) => {
            let base = base.clone().cast(Ty::I32);
            let is_later = lower.code.binary(BinaryOp::Lt, int(TIME_UTC), base.clone());
            let is_added = if_the_system_says(lower, is_later, source());
            let is_utc = lower.code.with(BinaryOp::Eq, base.clone(), TIME_UTC);
            let exists = lower.code.binary(BinaryOp::Or, is_utc, is_added);
            let tell = |lower: &mut Lower| {
                write_any_timespec(lower, to, source());
                base
            };
            lower.select(exists, Ty::I32, tell, |_| int(0))
        }
        ("sleep", [_]) if lower.program.library_uses.outside => lower.code.any(Ty::U32, source()),
        ("sleep", [_]) => success(),
        ("usleep", [_]) => {
            let error = interruption(lower, &lower.code.size(0), source());
            through_errno(lower, error)
        }
        ("nanosleep", [span, left]) => {
            let error = sleep(lower, span, left, source());
            through_errno(lower, error)
        }
        ("thrd_sleep", [span, left]) => {
            let error = sleep(lower, span, left, source());
            let is_interrupted = lower.code.with(BinaryOp::Eq, error.clone(), EINTR);
            refuse_if(lower, is_interrupted, -1, |lower| refuse_if(lower, error, -2, |_| success()))
        }
        ("clock_nanosleep", [clock, _, span, left]) => {
            let is_unusual = is_beyond(lower, clock, CLOCK_MONOTONIC);
            let is_refused = if_the_system_says(lower, is_unusual, source());
            let refuse = |lower: &mut Lower| lower.any_within(Ty::I32, source(), 1, i128::MAX);
            lower.select(is_refused, Ty::I32, refuse, |lower| sleep(lower, span, left, source()))
        }
        _ => return None,
    })
}

/// Whether a timed call refuses to wait on this clock.
pub fn is_bad_clock(lower: &mut Lower, clock: &Expr) -> Expr {
    is_beyond(lower, clock, CLOCK_MONOTONIC)
}

/// Whether the nanoseconds of the `timespec` at `time` are negative, or make a second or more.
pub fn has_bad_nanoseconds(lower: &mut Lower, time: &Expr) -> Expr {
    let (address, ty) = nanoseconds(lower, time);
    let value = read(lower, &address, ty);
    lower.code.binary(BinaryOp::Le, Expr::constant(ty, NANOSECONDS), value)
}

/// Whether a call that checks its clock and its deadline before all else refuses them.
pub fn is_bad_deadline(lower: &mut Lower, clock: &Expr, deadline: &Expr) -> Expr {
    let is_bad = is_bad_clock(lower, clock);
    refuse_if(lower, is_bad, 1, |lower| has_bad_nanoseconds(lower, deadline))
}

/// The error of a call that looks at its deadline only when it has to wait, and then gives up. A
/// time before 1970 has passed whatever its nanoseconds, and with no deadline the wait goes on.
pub fn give_up(lower: &mut Lower, deadline: &Expr) -> Expr {
    if !is_variable(lower, deadline) {
        lower.code.assume(deadline.clone());
    }
    let is_bad = has_bad_nanoseconds(lower, deadline);
    let refuse = |lower: &mut Lower| {
        let has_passed = is_negative(lower, deadline);
        refuse_if(lower, has_passed, ETIMEDOUT, |_| int(EINVAL))
    };
    lower.select(is_bad, Ty::I32, refuse, |_| int(ETIMEDOUT))
}

/// The error of a sleep for the `timespec` at `span`.
fn sleep(lower: &mut Lower, span: &Expr, left: &Expr, source: Source) -> Expr {
    let is_null = is_null(lower, span);
    refuse_if(lower, is_null, EFAULT, |lower| {
        let (is_bad, is_negative) = (has_bad_nanoseconds(lower, span), is_negative(lower, span));
        let is_invalid = lower.code.binary(BinaryOp::Or, is_bad, is_negative);
        refuse_if(lower, is_invalid, EINVAL, |lower| interruption(lower, left, source))
    })
}

/// The error of a valid sleep. Only a signal handler cuts one short, and only then is the time that
/// is `left` written. A handler of the program's own is not supported, so it is an outside one.
fn interruption(lower: &mut Lower, left: &Expr, source: Source) -> Expr {
    let may_have_handler = int(lower.program.library_uses.outside.into());
    let is_interrupted = if_the_system_says(lower, may_have_handler, source.clone());
    let interrupt = |lower: &mut Lower| {
        unless_null(lower, left, |lower| write_any_timespec(lower, left, source));
        int(EINTR)
    };
    lower.select(is_interrupted, Ty::I32, interrupt, |_| success())
}

fn is_beyond(lower: &mut Lower, clock: &Expr, last: i128) -> Expr {
    lower.code.binary(BinaryOp::Lt, Expr::constant(Ty::U32, last), clock.clone())
}

fn is_negative(lower: &mut Lower, time: &Expr) -> Expr {
    let seconds = read(lower, time, seconds_type(lower));
    lower.code.with(BinaryOp::Lt, seconds, 0)
}

fn seconds_type(lower: &Lower) -> Ty {
    lower.module.time.unwrap_or(Ty::signed(lower.code.pointer.bits))
}

/// The address and the type of a `timespec`'s nanoseconds. They are a `long`, which is padded at its
/// high end to the width of the seconds.
fn nanoseconds(lower: &mut Lower, time: &Expr) -> (Expr, Ty) {
    let (seconds, long) = (seconds_type(lower).bytes(), lower.code.pointer);
    let padding = seconds.saturating_sub(long.bytes());
    let offset = seconds + if lower.module.target.big_endian { padding } else { 0 };
    (lower.code.at(time.clone(), offset), long)
}

fn any_second(lower: &mut Lower, source: Source) -> Expr {
    lower.any_within(seconds_type(lower), source, 0, LAST_SECOND)
}

fn write_any_timespec(lower: &mut Lower, to: &Expr, source: Source) {
    let fraction = nanoseconds(lower, to);
    write_any_time(lower, to, fraction, NANOSECONDS, source);
}

/// Writes any seconds at `to`, and less than `unit` to the place of their fraction.
fn write_any_time(lower: &mut Lower, to: &Expr, lvalue: (Expr, Ty), unit: i128, source: Source) {
    let seconds = any_second(lower, source.clone());
    let fraction = lower.any_within(lvalue.1, source, 0, unit - 1);
    write(lower, to, seconds);
    write(lower, &lvalue.0, fraction);
}
