//! Error numbers, and the two ways in which the library reports them.

use espalier_ir::{BinaryOp, Expr, Order, Source, Ty};

use crate::lower::Lower;
use crate::lower::builder::constant;

pub const EINTR: i128 = 4;
pub const ENOMEM: i128 = 12;
pub const EFAULT: i128 = 14;
pub const EBUSY: i128 = 16;
pub const EINVAL: i128 = 22;
pub const EDEADLK: i128 = 35;
pub const ETIMEDOUT: i128 = 110;

pub fn int(value: i128) -> Expr {
    Expr::constant(Ty::I32, value)
}

/// Gives `error` if `condition` holds, and the result of `otherwise` if not.
pub fn refuse_if(
    lower: &mut Lower,
    condition: Expr,
    error: i128,
    otherwise: impl FnOnce(&mut Lower) -> Expr,
) -> Expr {
    lower.select(condition, Ty::I32, |_| int(error), otherwise)
}

/// False unless `condition` holds, and then as `source` decides.
pub fn if_the_system_says(lower: &mut Lower, condition: Expr, source: Source) -> Expr {
    if constant(&condition) == Some(0) {
        return int(0);
    }
    let says = |lower: &mut Lower| {
        let choice = lower.choice(source);
        lower.code.with(BinaryOp::Ne, choice, 0)
    };
    lower.select(condition, Ty::I32, says, |_| int(0))
}

/// The address of `errno`.
pub fn errno(lower: &mut Lower) -> Expr {
    lower.program.hidden_global("errno", Some(4), true)
}

/// Sets `errno`, if the program can tell.
pub fn set_errno(lower: &mut Lower, error: impl FnOnce(&mut Lower) -> Expr) {
    if lower.program.library_uses.errno {
        let (address, value) = (errno(lower), error(lower));
        lower.code.store(address, value, Order::Plain);
    }
}

/// Lets the call that was just lowered change `errno` as `source` decides.
pub fn scramble_errno(lower: &mut Lower, source: Source) {
    set_errno(lower, |lower| lower.code.any(Ty::I32, source));
}

/// Gives 0 if `error` is 0. Otherwise puts it in `errno` and gives -1.
pub fn through_errno(lower: &mut Lower, error: Expr) -> Expr {
    let failed = lower.code.with(BinaryOp::Ne, error.clone(), 0);
    if lower.program.library_uses.errno {
        lower.when(failed.clone(), |lower| set_errno(lower, |_| error));
    }
    lower.code.binary(BinaryOp::Sub, int(0), failed)
}
