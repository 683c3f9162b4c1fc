//! The five models, axiom by axiom.
//!
//! Deciding more of an execution only adds edges, so a part that breaks an axiom has no completion
//! that meets it.

use crate::Model;
use crate::ast::{Fence, Order, Pairs};
use crate::events::Events;
use crate::relation::{Relation, Set};
use crate::run::{Purpose, Writes};

impl Events<'_> {
    /// Coherence, and atomicity, which it implies where a read-modify-write is one event.
    pub fn is_coherent(&self) -> bool {
        (self.po_loc.clone() | &self.rf | &self.co | &self.fr).is_acyclic()
            && (self.rmw.range() == 0 || (self.fr.then(&self.co) & &self.rmw).range() == 0)
    }

    /// Whether `model` allows these events, which are split if it is ARMv8.
    pub fn is_allowed(&self, model: Model) -> bool {
        let Events { r, w, m, ref po, ref po_loc, .. } = *self;
        let kept = match model {
            Model::Sc => po.between(m, m),
            Model::Tso => {
                let locked = self.that(|action| action.purpose == Purpose::LockedLoad);
                po.between(r, m) | po.between(m, w | locked)
            }
            Model::Pso => po.between(r, m) | po_loc.between(w, w),
            Model::Rmo => po_loc.between(r, m) | po_loc.between(w, w),
            Model::Armv8 => return self.is_allowed_by_armv8(),
        };
        let seq_cst = self.that(|action| action.order == Order::SeqCst);
        let of_mutexes = self.that(|action| action.purpose == Purpose::Mutex);
        let annotated = po.between((r & self.acquiring()) | of_mutexes, m)
            | po.between(m, (w & self.releasing()) | of_mutexes)
            | po.between(w & seq_cst, m);
        let no_thin_air = || {
            (self.ctrl.between(m, w) | &self.data | &self.addr | &self.rmw | &self.rf).is_acyclic()
        };
        self.is_coherent()
            && self.has_global_order(model, kept | annotated)
            && (model != Model::Rmo || no_thin_air())
    }

    fn is_allowed_by_armv8(&self) -> bool {
        let Events { r, w, m, ref po, ref po_loc, ref rmw, ref addr, ref data, .. } = *self;
        let fre = self.fr.clone() - &self.int;

        let q = r & self.acquiring();
        let a =
            q & self.that(|action| action.order == Order::SeqCst || action.writes == Writes::Yes);
        let l = w & self.releasing();

        // A store that is still undecided may turn out to lie between the two.
        let undecided = self.that(|action| match action.writes {
            Writes::Yes => action.cell.is_none(),
            writes => writes == Writes::Perhaps,
        });
        let next_read = po_loc.between(w, r)
            - po_loc.between(w, w).then(po_loc)
            - po.between(w, undecided).then(po);

        let depends = (addr.clone() | data).then(&next_read)
            | addr
            | data
            | self.ctrl.between(m, w)
            | addr.then(po).between(m, w);
        let annotated = po.between(q, m) | po.between(m, l) | po.between(l, a);
        let kept = po_loc.between(m, w)
            | rmw
            | rmw.then(&next_read).between(m, q)
            | po_loc.between(r, r).then(&fre);

        self.is_coherent() && self.has_global_order(Model::Armv8, kept | depends | annotated)
    }

    /// Whether `kept`, fences, communication and the threads' lifetimes form no cycle, even with
    /// each atomic block and each `free` shrunk to a point.
    fn has_global_order(&self, model: Model, kept: Relation) -> bool {
        let Events { r, w, ref po, .. } = *self;
        let rfe = self.rf.clone() - &self.int;
        let of_threads = self.that(|action| action.starts.or(action.joins).is_some());
        let mut order = kept | rfe | &self.co | &self.fr | self.lifetimes();
        order = order | po.between(!0, of_threads) | po.between(of_threads, !0);
        for (pair, (from, to)) in [(r, r), (r, w), (w, r), (w, w)].into_iter().enumerate() {
            let fences = self.that(|action| action.fence.is_some_and(|f| pairs(f, model)[pair]));
            if fences != 0 {
                order = order | po.between(from, fences).then(po).between(from, to);
            }
        }
        let blocks_are_points = || {
            let block = self.same_block();
            block.then(&(order.clone() - &block)).then(&block).is_acyclic()
        };
        order.is_acyclic()
            && (self.that(|action| action.block.is_some()) == 0 || blocks_are_points())
    }

    fn acquiring(&self) -> Set {
        use Order::{AcqRel, Acquire, Consume, SeqCst};
        self.that(|action| matches!(action.order, Consume | Acquire | AcqRel | SeqCst))
    }

    fn releasing(&self) -> Set {
        self.that(|action| matches!(action.order, Order::Release | Order::AcqRel | Order::SeqCst))
    }
}

fn pairs(fence: Fence, model: Model) -> Pairs {
    match fence {
        Fence::Instruction(_, pairs) => pairs,
        Fence::Signal | Fence::Call(_) | Fence::Thread(Order::Plain | Order::Relaxed) => [false; 4],
        Fence::Synchronize | Fence::Thread(Order::SeqCst) => [true; 4],
        Fence::Thread(Order::Consume | Order::Acquire) => [true, true, false, false],
        Fence::Thread(Order::Release) => [model == Model::Armv8, true, false, true],
        Fence::Thread(Order::AcqRel) => [true, true, false, true],
    }
}
