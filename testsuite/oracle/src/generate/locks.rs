//! Critical sections that keep an invariant, under a lock of any kind. Most programs have one small
//! flaw.

use super::builder::{Body, Builder, increase, load, register, store};
use super::guard::{Flaw, Guard, Lock};
use crate::ast::Operator::{Add, AtMost, Equal};
use crate::ast::Order::Plain;
use crate::ast::{ARGUMENT, MemoryOperand, Stmt};

pub fn threads(b: &mut Builder) -> Vec<Body> {
    use Flaw::{
        Early, ExtraRelease, Late, NoLock, Unbalanced, WeakAcquire, WeakRelease, WrongLock,
    };
    let data = b.integers(2);
    let (lock, invariant) = (Lock::random(b), b.rng.u8(..5));
    let count = b.pick(&[1, 2, 2, 2, 3]);
    let flaw = if lock.is_home_made() && b.chance(60) {
        b.pick(&[WeakAcquire, WeakRelease])
    } else {
        b.pick(&[Late, Early, NoLock, WrongLock, WrongLock, ExtraRelease, Unbalanced])
    };
    let (flaw, flawed) = (b.chance(65).then_some(flaw), b.rng.usize(..count));
    let thread = |index| {
        let flaw = flaw.filter(|_| index == flawed);
        let writes = index == 0 || b.chance(50);
        let (section, results) = section(b, &data, invariant, writes, flaw == Some(Unbalanced));
        let code = Guard { b, flaw, writes }.protect(&lock, section);
        let code = b.perhaps_looped(if count == 3 { 10 } else { 35 }, code);
        Body { code, results, repeats: [100, 30, 5][count - 1] }
    };
    (0..count).map(thread).collect()
}

/// What a thread does under the lock, and how many registers it reads into.
fn section(
    b: &mut Builder,
    data: &[MemoryOperand],
    invariant: u8,
    writes: bool,
    unbalanced: bool,
) -> (Vec<Stmt>, usize) {
    let (x, y) = (&data[0], &data[1]);
    let (read, rest) = (|place| load(place, Plain), i32::from(unbalanced));
    let mut code = match (invariant, writes) {
        (0, true) => {
            let alone = b.assertion(Equal.of(read(x), 1));
            return (vec![increase(x, 1), alone, increase(x, rest - 1)], 0);
        }
        (1, true) => vec![increase(x, 1), increase(y, 1 + rest)],
        (2, true) => vec![store(x, 5, Plain), store(y, 1, Plain), store(x, rest, Plain)],
        (3, true) => vec![Stmt::If(AtMost.of(read(x), rest), vec![increase(x, 1)], vec![])],
        (_, true) => {
            let value = Add.of(register(ARGUMENT), 1);
            vec![store(x, value.clone(), Plain), store(y, Add.of(value, rest), Plain)]
        }
        (_, false) => Vec::new(),
    };
    if writes && b.chance(50) {
        return (code, 0);
    }
    if b.chance(50) {
        code.extend([Stmt::Assign(0, read(y)), Stmt::Assign(1, read(x)), b.open_assertion()]);
        return (code, if b.chance(50) { 2 } else { 0 });
    }
    let check = b.assertion(match invariant {
        0 | 2 => Equal.of(read(x), 0),
        3 => AtMost.of(read(x), 1),
        _ => Equal.of(read(x), read(y)),
    });
    code.insert(if b.chance(50) { 0 } else { code.len() }, check);
    (code, 0)
}
