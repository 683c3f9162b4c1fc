//! Machine integers over every numeric domain, against concrete runs of random code.

use espalier_domains::Ints;
use espalier_domains::numeric::{Bounds, Choice, Dim, Domain, Linear, Machine, Operand, Operands};
use espalier_ir::{BinaryOp, Expr, ExprKind, Reg, Ty, Undefined};
use fastrand::Rng;

use crate::for_seeds;
use crate::lattice::{self, changed};
use crate::numeric::{domain, domains};
use crate::random::{self, pick};

const OPERANDS: Operands = &|reg| Operand::Dim(Dim(reg.0));

fn expr(rng: &mut Rng, types: &[Ty], ty: Ty, depth: u8) -> Expr {
    use BinaryOp::*;
    let reg = rng.usize(..types.len());
    match rng.u8(..if depth == 0 { 3 } else { 9 }) {
        0 => Expr::constant(ty, random::number(rng, ty)),
        1 | 2 => Expr::reg(types[reg], Reg::new(reg)).cast(ty),
        3 => expr(rng, types, types[reg], depth - 1).cast(ty),
        4 => test(rng, types, depth - 1).cast(ty),
        choice => {
            let op = if choice < 7 { pick(rng, &[Add, Sub]) } else { random::op(rng, ty) };
            Expr::binary(ty, op, expr(rng, types, ty, depth - 1), expr(rng, types, ty, depth - 1))
        }
    }
}

fn test(rng: &mut Rng, types: &[Ty], depth: u8) -> Expr {
    use BinaryOp::*;
    if depth > 0 && rng.u8(..4) == 0 {
        let op = pick(rng, &[And, Or]);
        return Expr::binary(Ty::I32, op, test(rng, types, 0), test(rng, types, 0));
    }
    let (ty, op) = (pick(rng, types), pick(rng, &[Eq, Ne, Lt, Le]));
    Expr::binary(Ty::I32, op, expr(rng, types, ty, depth), expr(rng, types, ty, depth))
}

fn evaluate(expr: &Expr, point: &[i128]) -> Result<u128, Undefined> {
    match &expr.kind {
        ExprKind::Constant(pattern) => Ok(*pattern),
        ExprKind::Reg(reg) => Ok(expr.ty.pattern(point[reg.index()])),
        ExprKind::Unary(op, a) => op.apply(a.ty, expr.ty, evaluate(a, point)?),
        ExprKind::Binary(op, a, b) => op.apply(a.ty, evaluate(a, point)?, evaluate(b, point)?),
        _ => unreachable!("no address is generated"),
    }
}

/// A state, and one valuation in it.
#[derive(Clone)]
struct Run {
    state: Machine,
    point: Vec<i128>,
}

impl Run {
    fn start(rng: &mut Rng, domain: &dyn Domain, types: &[Ty], point: Vec<i128>) -> Run {
        let mut state = Machine::top(domain, types);
        for (index, &n) in point.iter().enumerate() {
            if rng.u8(..4) > 0 {
                let near =
                    Ints::range(n.saturating_sub(rng.i128(0..4)), n.saturating_add(rng.i128(0..4)));
                state.set(Dim::new(index), &near);
            }
        }
        Run { state, point }
    }

    fn random(rng: &mut Rng, domain: &dyn Domain, types: &[Ty]) -> Run {
        let point = types.iter().map(|ty| random::number(rng, *ty)).collect();
        let mut run = Run::start(rng, domain, types, point);
        (0..3).for_each(|_| run.execute(rng, types));
        run
    }

    /// Runs one assignment or branch, unless it is undefined.
    fn execute(&mut self, rng: &mut Rng, types: &[Ty]) {
        let (index, branch, ty) = (rng.usize(..types.len()), rng.u8(..3) == 0, pick(rng, types));
        let value =
            if branch && rng.bool() { test(rng, types, 1) } else { expr(rng, types, ty, 2) };
        let Ok(pattern) = evaluate(&value, &self.point) else { return };
        let before = self.state.clone();
        if branch {
            self.state.assume(&value, pattern != 0, OPERANDS);
        } else {
            self.state.assign(Dim::new(index), &value, OPERANDS);
            self.point[index] = types[index].number(value.ty.convert(pattern, types[index]));
        }
        let (after, point) = (&self.state, &self.point);
        assert!(self.is_covered(), "{branch} x{index} {value:?}\n{before:?}\n{after:?}\n{point:?}");
    }

    fn is_covered(&self) -> bool {
        let mut pinned = self.state.clone();
        for (index, &n) in self.point.iter().enumerate() {
            if !pinned.values(Dim::new(index)).contains(n) {
                return false;
            }
            pinned.restrict(Dim::new(index), &Ints::constant(n));
        }
        !pinned.is_bottom()
    }
}

fn types(rng: &mut Rng) -> [Ty; 3] {
    let common = random::ty(rng);
    [common, common, random::ty(rng)]
}

#[test]
fn lattice_laws() {
    for domain in domains() {
        for_seeds(100, |rng| {
            let types = types(rng);
            let bottom = Machine::bottom(&*domain, &types);
            lattice::check(&bottom, || Run::random(rng, &*domain, &types).state);
        });
    }
}

#[test]
fn random_code_keeps_its_concrete_run() {
    for domain in domains() {
        for_seeds(600, |rng| {
            let types = types(rng);
            let mut run = Run::random(rng, &*domain, &types);
            for _ in 0..4 {
                let other = Run::random(rng, &*domain, &types);
                match rng.u8(..4) {
                    0 => run.state.join(&other.state),
                    1 => run = changed(&other, |other| other.state.widen(&run.state, &[0, 9])),
                    2 => {
                        let mut wider = Run::start(rng, &*domain, &types, run.point.clone()).state;
                        wider.join(&other.state);
                        run.state.meet(&wider);
                    }
                    _ if types[0].bits < 128 => {
                        let bounds = run.state.bounds(&(Linear::from(Dim(0)) - Dim(1)));
                        let difference = run.point[0] - run.point[1];
                        assert!(Bounds::between(difference, difference).leq(bounds));
                    }
                    _ => {}
                }
                assert!(run.is_covered(), "{domain:?}: {:?} lost {:?}", run.state, run.point);
                (0..2).for_each(|_| run.execute(rng, &types));
            }
        });
    }
}

fn plus(ty: Ty, reg: u32, n: i128) -> Expr {
    Expr::binary(ty, BinaryOp::Add, Expr::reg(ty, Reg(reg)), Expr::constant(ty, n))
}

fn compare(op: BinaryOp, a: Expr, b: Expr) -> Expr {
    Expr::binary(Ty::I32, op, a, b)
}

fn proves(state: &Machine, condition: &Expr) -> bool {
    changed(state, |state| state.assume(condition, false, OPERANDS)).is_bottom()
}

#[test]
fn counters_that_wrap_together_stay_equal() {
    let ty = Ty::U32;
    let (x, y) = (Expr::reg(ty, Reg(0)), Expr::reg(ty, Reg(1)));
    for domain in [Choice::Octagon, Choice::Polyhedra].map(domain) {
        let mut state = Machine::top(&*domain, &[ty, ty]);
        (0..2).for_each(|dim| state.set(Dim(dim), &Ints::constant(1)));
        for _ in 0..5 {
            let mut next = state.clone();
            (0..2).for_each(|dim| next.assign(Dim(dim), &plus(ty, dim, 1), OPERANDS));
            state.widen(&next, &[]);
        }
        assert!(!proves(&state, &x), "{domain:?}: the counters do wrap");
        state.assume(&compare(BinaryOp::Lt, x.clone(), Expr::constant(ty, 9)), true, OPERANDS);
        assert!(proves(&state, &compare(BinaryOp::Eq, x.clone(), y.clone())), "{domain:?}");
    }
}

#[test]
fn an_index_below_its_limit_does_not_wrap() {
    let ty = Ty::U32;
    let (index, limit) = (Expr::reg(ty, Reg(0)), Expr::reg(ty, Reg(1)));
    for domain in [Choice::Octagon, Choice::Polyhedra].map(domain) {
        let mut state = Machine::top(&*domain, &[ty, ty]);
        assert!(!proves(&state, &compare(BinaryOp::Lt, index.clone(), plus(ty, 0, 1))));
        state.assume(&compare(BinaryOp::Lt, index.clone(), limit.clone()), true, OPERANDS);
        state.assign(Dim(0), &plus(ty, 0, 1), OPERANDS);
        assert!(proves(&state, &compare(BinaryOp::Le, index.clone(), limit.clone())), "{domain:?}");
    }
}
