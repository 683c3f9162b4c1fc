//! Lowering the accesses to memory.

use espalier_domains::Ints;
use espalier_ir::{BinaryOp, Expr, Fence, Instr, LockMode, Order, Reg, Ty, UpdateOp};
use espalier_memory_model::Access;
use espalier_thread_graph::{Node, Op};

use super::Builder;
use super::locations::{LOCK_WORD, Touched, known};
use crate::code::{Act, Known, Mark};
use crate::term::{Term, Var};

/// An access is followed into each of its targets if it has at most this many. Each is a branch.
const MOST_TARGETS: usize = 16;

/// The variable that an access is at, or none for memory that is not followed.
type Target = Option<Var>;

fn mark(access: Access, order: Order, target: Target) -> Option<Mark> {
    let cell = target.filter(|var| var.is_shared());
    let mark = Mark::Access { access, order, cell };
    if cell.is_some() { Some(mark) } else { mark.without_cell() }
}

fn test(op: BinaryOp, left: Var, right: Term) -> Term {
    Term::binary(Ty::I32, op, left.into(), right)
}

fn word(number: i128) -> Term {
    Term::number(LOCK_WORD, number)
}

impl Builder<'_> {
    /// Lowers `body` once for each target of an access, and pauses. `stores` is the order of its
    /// store, if it may have one.
    fn at_each_target(
        &mut self,
        node: &Node,
        (address, ty): (&Expr, Ty),
        stores: Option<Order>,
        mut body: impl FnMut(&mut Self, Target),
    ) {
        let Touched { mut whole, mut partly, mut elsewhere } =
            self.locations.touched(&node.address, Some(ty), Some(ty.bytes()));
        if whole.len() > MOST_TARGETS {
            partly.append(&mut whole);
            elsewhere = true;
        }
        let address = self.term(address);
        let aim = |this: &mut Self, index: usize, hits: bool| {
            let (var, location) = (this.variable(index), &this.locations.0[index]);
            if (elsewhere || whole.len() > 1) && this.graphs.regions[location.region.index()].single
            {
                let location = Term::Address(address.ty(), location.region, location.offset as i64);
                this.emit(Act::Aim { address: address.clone(), location, var, hits }, None);
            }
            var
        };
        let other = (elsewhere || whole.is_empty()).then_some(None);
        self.choose(whole.iter().copied().map(Some).chain(other), |this, choice| {
            let target = choice.map(|location| aim(this, location, true));
            if choice.is_none() {
                for &location in &whole {
                    aim(this, location, false);
                }
            }
            body(this, target);
        });
        if let Some(order) = stores {
            let only = whole.first().filter(|_| whole.len() == 1 && !elsewhere);
            self.clobber(
                &partly,
                order,
                only.and_then(|&location| self.locations.0[location].cell),
            );
        }
        if whole.iter().chain(&partly).any(|&location| self.locations.0[location].cell.is_some()) {
            self.emit(Act::Pause, None);
        }
    }

    fn clobber(&mut self, locations: &[usize], order: Order, by: Option<Var>) {
        for &location in locations {
            let cell = self.variable(location);
            self.emit(
                Act::any(cell),
                cell.is_shared().then_some(Mark::Clobber { order, cell, by }),
            );
        }
    }

    pub(super) fn overwrite(&mut self, node: &Node, bytes: Option<u64>) {
        let locations = self.locations.touched(&node.address, None, bytes).partly;
        let again = self.nodes.len();
        self.clobber(&locations, Order::Plain, None);
        if locations.iter().any(|&location| self.locations.0[location].cell.is_some()) {
            self.emit(Act::Pause, None);
            self.link(again);
        }
    }

    fn read(&mut self, node: &Node, dst: Var, target: Target, mark: Option<Mark>) {
        let among = match known(&node.result, dst.ty, self.graphs) {
            Known::Among(among) => among,
            Known::Constant(value) => value.as_number().map(|n| Box::new(Ints::constant(n))),
        };
        let value = target.map(|var| Term::Var(var).cast(dst.ty));
        self.emit(Act::Set { dst, value, among }, mark);
    }

    fn write(&mut self, target: Target, value: Term, mark: Option<Mark>) {
        self.emit(target.map_or(Act::Skip, |var| Act::assign(var, value)), mark);
    }

    /// Whether the node is a load whose place among the other threads' accesses can matter.
    pub(super) fn loads_a_cell(&self, node: &Node) -> bool {
        let Op::Do(Instr::Load { dst, order, .. }) = node.op else { return false };
        let ty = self.register(dst).ty;
        let touched = self.locations.touched(&node.address, Some(ty), Some(ty.bytes()));
        (order.acquires() || matches!(known(&node.result, ty, self.graphs), Known::Among(_)))
            && touched.whole.iter().any(|&location| self.locations.0[location].cell.is_some())
    }

    /// Unless it is `in_order`, a load of a cell gives any value that the interference analysis
    /// allows.
    pub(super) fn load(&mut self, node: &Node, in_order: bool) {
        let Op::Do(Instr::Load { dst, address, order, .. }) = &node.op else { return };
        let dst = self.register(*dst);
        let constant = matches!(known(&node.result, dst.ty, self.graphs), Known::Constant(_));
        let unfollowed = if self.loads_a_cell(node) { !in_order } else { constant };
        if unfollowed {
            return self.result(node, dst, None);
        }
        self.at_each_target(node, (address, dst.ty), None, |this, target| {
            this.read(node, dst, target, mark(Access::Load, *order, target));
        });
    }

    pub(super) fn store(&mut self, node: &Node, address: &Expr, value: &Expr, order: Order) {
        let value = match known(&node.stored, value.ty, self.graphs) {
            Known::Constant(value) => value,
            Known::Among(_) => self.term(value),
        };
        self.at_each_target(node, (address, value.ty()), Some(order), |this, target| {
            this.write(target, value.clone(), mark(Access::Store, order, target));
        });
    }

    pub(super) fn update(&mut self, node: &Node, instr: &Instr) {
        let Instr::Update { dst, address, op, value, order } = instr else { return };
        let dst = self.register(*dst);
        let (old, operand) = (self.fresh(dst.ty, None), self.term(value).cast(dst.ty));
        let with = |op| Term::apply(op, old.into(), operand.clone());
        let less = test(BinaryOp::Lt, old, operand.clone());
        let outcomes = match op {
            UpdateOp::Exchange => vec![(None, operand.clone())],
            UpdateOp::Add => vec![(None, with(BinaryOp::Add))],
            UpdateOp::Sub => vec![(None, with(BinaryOp::Sub))],
            UpdateOp::And => vec![(None, with(BinaryOp::And))],
            UpdateOp::Or => vec![(None, with(BinaryOp::Or))],
            UpdateOp::Xor => vec![(None, with(BinaryOp::Xor))],
            UpdateOp::Nand => {
                let ones = Term::number(dst.ty, -1);
                vec![(None, Term::apply(BinaryOp::Xor, with(BinaryOp::And), ones))]
            }
            UpdateOp::Min | UpdateOp::Max => {
                let stays = *op == UpdateOp::Min;
                vec![(Some(stays), old.into()), (Some(!stays), operand.clone())]
            }
        };
        self.at_each_target(node, (address, dst.ty), Some(*order), |this, target| {
            this.read(node, old, target, None);
            this.choose(&outcomes, |this, (is_less, new)| {
                is_less.inspect(|&holds| this.assume(less.clone(), holds));
                this.write(target, new.clone(), mark(Access::Update, *order, target));
            });
            this.assign(dst, old.into());
        });
    }

    pub(super) fn compare_swap(&mut self, node: &Node, instr: &Instr) {
        let Instr::CompareSwap {
            dst,
            swapped,
            address,
            expected,
            desired,
            order,
            failure,
            weak,
            ..
        } = instr
        else {
            return;
        };
        let (dst, swapped) = (self.register(*dst), self.register(*swapped));
        let (old, desired) = (self.fresh(dst.ty, None), self.term(desired));
        let equal = test(BinaryOp::Eq, old, self.term(expected).cast(dst.ty));
        self.at_each_target(node, (address, dst.ty), Some(*order), |this, target| {
            this.choose([true, false], |this, succeeds| {
                let failed = mark(Access::FailedSwap, *failure, target).filter(|_| !succeeds);
                this.read(node, old, target, failed);
                if succeeds || !weak {
                    this.assume(equal.clone(), succeeds);
                }
                if succeeds {
                    this.write(target, desired.clone(), mark(Access::Update, *order, target));
                }
                this.assign(dst, old.into());
                this.assign(swapped, Term::number(swapped.ty, succeeds.into()));
            });
        });
    }

    /// Lowers a lock operation, whose `body` gets a register for the word's old value.
    fn on_lock_word(
        &mut self,
        node: &Node,
        (address, fenced): (&Expr, bool),
        order: Order,
        mut body: impl FnMut(&mut Self, Target, Var),
    ) {
        let old = self.fresh(LOCK_WORD, None);
        self.mutex_fence(fenced);
        self.at_each_target(node, (address, LOCK_WORD), Some(order), |this, at| {
            body(this, at, old)
        });
        self.mutex_fence(fenced);
    }

    fn mutex_fence(&mut self, applies: bool) {
        if applies {
            self.emit(Act::Skip, Some(Mark::Fence(Fence::Mutex)));
        }
    }

    fn read_word(&mut self, old: Var, target: Target, mark: Option<Mark>) {
        self.emit(target.map_or(Act::any(old), |var| Act::assign(old, var.into())), mark);
    }

    pub(super) fn lock(
        &mut self,
        node: &Node,
        (address, mutex): (&Expr, bool),
        mode: LockMode,
        taken: Option<Reg>,
    ) {
        let taken = taken.map(|taken| self.register(taken));
        // An attempt has its fences only on the way that succeeds.
        let (always, on_success) = (mutex && taken.is_none(), mutex && taken.is_some());
        self.on_lock_word(node, (address, always), Order::Acquire, |this, target, old| {
            let one_more = Term::apply(BinaryOp::Add, old.into(), word(1));
            let (available, new) = match mode {
                LockMode::Exclusive => (test(BinaryOp::Eq, old, word(0)), word(-1)),
                LockMode::Shared => (test(BinaryOp::Ne, old, word(-1)), one_more),
            };
            this.choose([true].into_iter().chain(taken.map(|_| false)), |this, takes| {
                let failed = mark(Access::Load, Order::Relaxed, target).filter(|_| !takes);
                this.read_word(old, target, failed);
                this.assume(available.clone(), takes);
                if takes {
                    this.mutex_fence(on_success);
                    this.write(target, new.clone(), mark(Access::Update, Order::Acquire, target));
                    this.mutex_fence(on_success);
                }
                taken.inspect(|&taken| this.assign(taken, Term::number(taken.ty, takes.into())));
            });
        });
    }

    pub(super) fn unlock(&mut self, node: &Node, address: &Expr, mutex: bool) {
        self.on_lock_word(node, (address, mutex), Order::Giving, |this, target, old| {
            let is = |number| test(BinaryOp::Eq, old, word(number));
            let one_less = Term::apply(BinaryOp::Sub, old.into(), word(1));
            this.read_word(old, target, None);
            this.choose([(false, word(0)), (true, one_less)], |this, (counts_readers, new)| {
                this.assume(Term::apply(BinaryOp::Or, is(-1), is(0)), !counts_readers);
                this.write(target, new, mark(Access::Update, Order::Giving, target));
            });
        });
    }
}
