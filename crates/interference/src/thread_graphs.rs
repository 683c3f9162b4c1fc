//! From the steps of the last runs to the [`ThreadGraphs`].

use espalier_domains::{Ints, Value};
use espalier_ir::{Expr, Instr, Reg, Register};
use espalier_thread_graph::{Node, NodeId, Op, Region, Thread, ThreadGraphs, ThreadId};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::interpreter::is_wild;
use crate::log::{Action, Local, Step};
use crate::memory::{Filler, LIFE};
use crate::solver::Solver;
use crate::world::{ContextId, Kind, Point};

pub fn build_graphs(solver: &Solver) -> ThreadGraphs {
    let (program, world, reports) = (solver.setup.program, &solver.world, solver.reports());
    let numbers: FxHashMap<ThreadId, ThreadId> =
        reports.iter().enumerate().map(|(new, (old, _))| (*old, ThreadId::new(new))).collect();
    let threads = reports.iter().map(|&(id, report)| {
        let mut builder = Builder {
            solver,
            numbers: &numbers,
            registers: Vec::new(),
            locals: FxHashMap::default(),
        };
        let nodes = compact(builder.nodes(&report.steps));
        Thread {
            name: program.functions[world.threads[id].function.index()].name.clone(),
            many: world.threads[id].many,
            registers: builder.registers,
            nodes,
            thread_locals: world.regions.copies(id),
        }
    });
    let regions = world.regions.iter().map(|(id, info)| Region {
        name: info.name.clone(),
        shape: info.shape.clone(),
        single: world.is_single(id),
        private: !info.shared,
        one_per_thread: !info.shared
            && !info.is_summary
            && (info.kind != Kind::Heap || !info.repeats),
        volatile: !info.is_readable(),
        initial: info.initial.cells().iter().map(|(at, v)| (at.first, at.ty, v.clone())).collect(),
        zeroed: info.initial.filler(&(0..LIFE)) == Filler::Byte(0),
    });
    ThreadGraphs {
        target: program.target,
        threads: threads.collect(),
        regions: regions.collect(),
        globals: program.globals.len(),
    }
}

/// Builds the graph of one thread.
struct Builder<'a, 'p> {
    solver: &'a Solver<'p>,
    /// The threads' ids in the thread graphs.
    numbers: &'a FxHashMap<ThreadId, ThreadId>,
    registers: Vec<Register>,
    locals: FxHashMap<Local, Reg>,
}

impl Builder<'_, '_> {
    /// One node for each point, covering all the steps there.
    fn nodes(&mut self, steps: &[Step]) -> Vec<Node> {
        let (mut nodes, mut ids) = (Vec::<Node>::new(), FxHashMap::<Point, NodeId>::default());
        for step in steps {
            let id = *ids.entry(step.point).or_insert(NodeId::new(nodes.len()));
            if id.index() == nodes.len() {
                let [result, address, stored] = [const { Value::bottom() }; 3];
                let (op, next, span) = (self.op(step), SmallVec::new(), step.span);
                nodes.push(Node { op, next, span, result, address, stored });
            } else {
                self.extend(&mut nodes[id.index()].op, step);
            }
            let node = &mut nodes[id.index()];
            node.result = node.result.join(&step.result);
            if let Some(access) = &step.access {
                node.address = node.address.join(&self.resolve(&access.address));
                node.stored = node.stored.join(&access.stored);
            }
        }
        for step in steps {
            for before in step.after.iter().filter_map(|point| ids.get(point)) {
                nodes[before.index()].next.push(ids[&step.point]);
            }
        }
        nodes
    }

    fn register(&mut self, local: Local) -> Reg {
        *self.locals.entry(local).or_insert_with(|| {
            let function = self.solver.world.contexts[local.0].function;
            let function = &self.solver.setup.program.functions[function.index()];
            self.registers.push(function.registers[local.1.index()].clone());
            Reg::new(self.registers.len() - 1)
        })
    }

    fn expression(&mut self, frame: ContextId, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        expr.rename(&mut |reg| self.register((frame, reg)));
        expr
    }

    fn op(&mut self, step: &Step) -> Op {
        let frame = self.solver.world.contexts[step.point.context].frame;
        match step.action {
            Action::Skip => Op::Skip,
            Action::Do(instr) => {
                let mut instr = instr.clone();
                instr.rename(&mut |reg| self.register((frame, reg)));
                Op::Do(instr)
            }
            Action::Assume(condition, holds) => {
                Op::Assume { condition: self.expression(frame, condition), holds }
            }
            Action::Pass { to, from, value } => {
                let dst = self.register(to);
                let value = self.expression(from, value).cast(self.registers[dst.index()].ty);
                Op::Do(Instr::Assign { dst, value })
            }
            Action::Any(local) => Op::Any { dst: self.register(local) },
            Action::Overwrite(bytes) => Op::Overwrite { bytes },
            Action::Spawn(dst, thread) => Op::Spawn {
                dst: self.register((frame, dst)),
                threads: smallvec![self.numbers[&thread]],
            },
            Action::Join(dst, thread) => Op::Join {
                dst: dst.map(|dst| self.register((frame, dst))),
                thread: thread.and_then(|thread| self.numbers.get(&thread).copied()),
            },
            Action::End => Op::End,
            Action::Fail(property) => Op::Fail(property),
        }
    }

    /// Makes `op` cover another step at its point.
    fn extend(&mut self, op: &mut Op, step: &Step) {
        match (&mut *op, step.action) {
            (Op::Skip, Action::Do(_)) | (Op::Any { .. }, Action::Spawn(..)) => *op = self.op(step),
            (Op::Overwrite { bytes }, Action::Overwrite(other)) => {
                *bytes = bytes.zip(other).map(|(own, other)| own.max(other));
            }
            (Op::Spawn { threads, .. }, Action::Spawn(_, thread)) => {
                threads.push(self.numbers[&thread]);
                threads.sort_unstable();
                threads.dedup();
            }
            (Op::Join { thread, .. }, Action::Join(_, other)) => {
                thread.take_if(|own| other.and_then(|other| self.numbers.get(&other)) != Some(own));
            }
            _ => {}
        }
    }

    /// The parts of objects that `address` can be used to access, and the regions that its plain
    /// numbers can stand for.
    fn resolve(&self, address: &Value) -> Value {
        let regions = &self.solver.world.regions;
        let inside = |region| Ints::range(0, i128::from(regions[region].most_bytes) - 1);
        let fits = |(region, offsets): (_, &Ints)| offsets.leq(&inside(region));
        if address.numbers().is_empty() && address.pointers().all(fits) {
            return address.clone();
        }
        let strays = (!address.numbers().is_empty()).then_some(regions.outside);
        let exposed = regions.exposed().iter().filter(|_| is_wild(address));
        let unknown = exposed.copied().filter(|&id| regions[id].is_readable()).chain(strays);
        let known = address.pointers().map(|(id, offsets)| (id, offsets.meet(&inside(id))));
        let parts = known.chain(unknown.map(|region| (region, inside(region))));
        let parts: Vec<_> =
            parts.map(|(region, offsets)| Value::address(region, offsets)).collect();
        join_all(&parts).with_numbers(*address.numbers())
    }
}

/// Joins by halves, since each join copies the pointers of both sides.
fn join_all(values: &[Value]) -> Value {
    match values {
        [] => Value::bottom(),
        [value] => value.clone(),
        _ => {
            let (left, right) = values.split_at(values.len() / 2);
            join_all(left).join(&join_all(right))
        }
    }
}

/// Bypasses the nodes that do nothing and lead one way, and drops those that are not reached.
fn compact(mut nodes: Vec<Node>) -> Vec<Node> {
    let tidy = |next: &mut SmallVec<[NodeId; 2]>| {
        next.sort_unstable();
        next.dedup();
    };
    nodes.iter_mut().for_each(|node| tidy(&mut node.next));
    // Going backwards, a node's later successor already knows where it leads. A loop of nothing
    // but such nodes keeps the one that jumps back.
    let mut leads_to: Vec<NodeId> = (0..nodes.len()).map(NodeId::new).collect();
    for (index, node) in nodes.iter().enumerate().skip(1).rev() {
        if let (Op::Skip, &[next]) = (&node.op, &node.next[..])
            && next.index() > index
        {
            leads_to[index] = leads_to[next.index()];
        }
    }
    for node in &mut nodes {
        node.next.iter_mut().for_each(|next| *next = leads_to[next.index()]);
        tidy(&mut node.next);
    }
    let successors = |index: usize| nodes[index].next.iter().map(|next| next.index());
    let reached = espalier_graph::reachable(nodes.len(), [0], successors);
    let mut numbers = vec![NodeId(0); nodes.len()];
    reached.ones().enumerate().for_each(|(new, old)| numbers[old] = NodeId::new(new));
    let mut indices = 0..;
    nodes.retain(|_| indices.next().is_some_and(|index| reached[index]));
    for next in nodes.iter_mut().flat_map(|node| &mut node.next) {
        *next = numbers[next.index()];
    }
    nodes
}
