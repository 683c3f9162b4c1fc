//! From the thread graphs to [`Code`].

mod access;
mod checks;
mod groups;
mod locations;

use std::collections::BTreeMap;

use espalier_domains::{Ints, RegionId, Value};
use espalier_ir::{Expr, ExprKind, Fence, Instr, Program, Reg, Register, Span, Ty};
use espalier_thread_graph::{self as thread_graph, Op, ThreadGraphs, ThreadId};
use locations::{Locations, known};
use smallvec::SmallVec;

use crate::code::{Act, Code, Known, Mark, Node, Thread};
use crate::graph;
use crate::meter::{Exhausted, Meter};
use crate::term::{Slot, Term, Var};

const FULL: Option<Mark> = Some(Mark::Fence(Fence::FULL));

/// Lowers every thread. Without `sharing`, a load of shared memory gives any value that the
/// interference analysis allows.
pub fn lower(
    program: &Program,
    graphs: &ThreadGraphs,
    sharing: bool,
    meter: &Meter,
) -> Result<Code, Exhausted> {
    let (locations, cells) = Locations::find(graphs, sharing, meter)?;
    let thread = |index: usize| {
        let source = &graphs.threads[index];
        let name = |register: &Register| register.name.as_deref().map(str::to_owned);
        let builder = Builder {
            program,
            graphs,
            locations: &locations,
            id: ThreadId::new(index),
            source,
            nodes: Vec::new(),
            names: source.registers.iter().map(name).collect(),
            own_locations: BTreeMap::new(),
            own_addresses: BTreeMap::new(),
            ends: Vec::new(),
            span: Span::default(),
        };
        builder.build(meter)
    };
    let threads = (0..graphs.threads.len()).map(thread).collect::<Result<_, _>>()?;
    Ok(Code { threads, cells })
}

/// Builds the graph of one thread.
struct Builder<'a> {
    program: &'a Program,
    graphs: &'a ThreadGraphs,
    locations: &'a Locations,
    id: ThreadId,
    source: &'a thread_graph::Thread,
    nodes: Vec<Node>,
    names: Vec<Option<String>>,
    /// The register of each location that no other thread accesses.
    own_locations: BTreeMap<usize, Var>,
    /// A register, never assigned, for the address of each thread-local that is many objects.
    own_addresses: BTreeMap<RegionId, Var>,
    /// The nodes that the next one follows.
    ends: Vec<usize>,
    span: Span,
}

impl Builder<'_> {
    fn build(mut self, meter: &Meter) -> Result<Thread, Exhausted> {
        let entry = |node: usize| node + 1;
        self.emit(Act::Pause, None);
        for _ in &self.source.nodes {
            self.ends.clear();
            self.emit(Act::Skip, None);
        }
        for index in 0..self.source.nodes.len() {
            let before = self.nodes.len();
            self.ends = vec![entry(index)];
            let last = self.group(index).unwrap_or_else(|| {
                self.node(&self.source.nodes[index]);
                index
            });
            self.source.nodes[last].next.iter().for_each(|next| self.link(entry(next.index())));
            meter.charge(1 + self.nodes.len() - before)?;
        }
        self.ends = vec![0];
        for (location, var) in std::mem::take(&mut self.own_locations) {
            if self.exists_from_the_start(self.locations.0[location].region) {
                self.emit(self.locations.0[location].initial(self.graphs).into_act(var), None);
            }
        }
        if !self.source.nodes.is_empty() {
            self.link(entry(0));
        }
        Ok(Thread { many: self.source.many, nodes: graph::tidy(self.nodes), names: self.names })
    }

    /// Whether the thread sees the same object of the region for as long as it runs.
    fn exists_from_the_start(&self, region: RegionId) -> bool {
        self.graphs.regions[region.index()].single
            || self.source.thread_locals.iter().any(|local| local.1 == region)
    }

    fn link(&mut self, to: usize) {
        self.ends.iter().for_each(|&end| self.nodes[end].next.push(to));
    }

    fn emit(&mut self, act: Act, mark: Option<Mark>) {
        self.link(self.nodes.len());
        self.ends = vec![self.nodes.len()];
        self.nodes.push(Node { act, mark, next: SmallVec::new(), span: self.span });
    }

    fn assign(&mut self, dst: Var, value: Term) {
        self.emit(Act::assign(dst, value), None);
    }

    fn assume(&mut self, condition: Term, holds: bool) {
        if !condition.is_constant() {
            self.emit(Act::Assume { condition, holds }, None);
        } else if (condition.as_number() != Some(0)) != holds {
            self.ends.clear();
        }
    }

    /// Goes on through any one of the arms.
    fn choose<T>(&mut self, arms: impl IntoIterator<Item = T>, mut arm: impl FnMut(&mut Self, T)) {
        let (start, mut ends) = (std::mem::take(&mut self.ends), Vec::new());
        for choice in arms {
            self.ends.clone_from(&start);
            arm(self, choice);
            ends.append(&mut self.ends);
        }
        self.ends = ends;
    }

    fn register(&self, reg: Reg) -> Var {
        Var { slot: Slot::OWN, index: reg.0, ty: self.source.registers[reg.index()].ty }
    }

    fn fresh(&mut self, ty: Ty, name: Option<String>) -> Var {
        self.names.push(name);
        Var { slot: Slot::OWN, index: self.names.len() as u32 - 1, ty }
    }

    /// The variable that stands for a location.
    fn variable(&mut self, index: usize) -> Var {
        let location = &self.locations.0[index];
        location.cell.or_else(|| self.own_locations.get(&index).copied()).unwrap_or_else(|| {
            let var = self.fresh(location.ty, Some(location.name(self.graphs)));
            self.own_locations.insert(index, var);
            var
        })
    }

    fn term(&mut self, expr: &Expr) -> Term {
        match &expr.kind {
            ExprKind::Constant(pattern) => Term::Number(expr.ty, *pattern),
            ExprKind::Reg(reg) => Term::Var(self.register(*reg)).cast(expr.ty),
            ExprKind::Global(id) => self.address(self.graphs.global(self.id, *id), expr.ty),
            ExprKind::Function(id) => self.address(self.graphs.function(*id), expr.ty),
            ExprKind::Unary(op, operand) => Term::unary(expr.ty, *op, self.term(operand)),
            ExprKind::Binary(op, left, right) => {
                Term::binary(expr.ty, *op, self.term(left), self.term(right))
            }
        }
    }

    fn address(&mut self, region: RegionId, ty: Ty) -> Term {
        if self.graphs.regions[region.index()].single {
            return Term::Address(ty, region, 0);
        }
        let var = self.own_addresses.get(&region).copied().unwrap_or_else(|| self.fresh(ty, None));
        self.own_addresses.insert(region, var);
        Term::Var(var).cast(ty)
    }

    /// Gives `dst` the node's result, which is also `value` if there is one.
    fn result(&mut self, node: &thread_graph::Node, dst: Var, value: Option<Term>) {
        let act = match known(&node.result, dst.ty, self.graphs) {
            Known::Among(among) => Act::Set { dst, value: value.map(|v| v.cast(dst.ty)), among },
            constant => constant.into_act(dst),
        };
        self.emit(act, None);
    }

    fn node(&mut self, node: &thread_graph::Node) {
        self.span = node.span;
        match &node.op {
            Op::Skip => {}
            Op::Do(instr) => self.instruction(node, instr),
            Op::Assume { condition, holds } => {
                let condition = self.term(condition);
                self.assume(condition, *holds);
            }
            Op::Any { dst } => {
                self.result(node, self.register(*dst), None);
                self.renew_objects(node);
            }
            Op::Overwrite { bytes } => self.overwrite(node, *bytes),
            Op::Spawn { dst, threads } => {
                self.emit(Act::any(self.register(*dst)), None);
                self.choose(threads, |this, thread| this.emit(Act::Spawn(thread.index()), FULL));
                self.emit(Act::Pause, None);
            }
            Op::Join { dst, thread } => {
                self.emit(thread.map_or(Act::Skip, |thread| Act::Join(thread.index())), FULL);
                self.emit(Act::Pause, None);
                if let Some(dst) = dst {
                    self.result(node, self.register(*dst), None);
                }
            }
            Op::End => self.emit(Act::End, FULL),
            Op::Fail(property) => {
                self.emit(Act::Fail(*property), None);
                self.ends.clear();
            }
        }
    }

    fn instruction(&mut self, node: &thread_graph::Node, instr: &Instr) {
        match instr {
            Instr::Assign { dst, value } => {
                let value = self.term(value);
                self.result(node, self.register(*dst), Some(value));
            }
            // Part of a group comes here only if the group could not be put in every order.
            Instr::Load { unsequenced, .. } => self.load(node, !unsequenced),
            Instr::Store { address, value, order } => self.store(node, address, value, *order),
            Instr::Update { .. } => self.update(node, instr),
            Instr::CompareSwap { .. } => self.compare_swap(node, instr),
            Instr::Lock { address, mode, taken, mutex } => {
                self.lock(node, (address, *mutex), *mode, *taken)
            }
            Instr::Unlock { address, mutex } => self.unlock(node, address, *mutex),
            Instr::Fence(fence) => self.emit(Act::Skip, Some(Mark::Fence(*fence))),
            Instr::AtomicBegin => self.emit(Act::AtomicBegin, FULL),
            Instr::AtomicEnd => {
                self.emit(Act::AtomicEnd, FULL);
                self.emit(Act::Pause, None);
            }
            Instr::Check { property, condition } => self.check(*property, condition),
            Instr::Visit(_) | Instr::SpinEnd { .. } => {}
            other => unreachable!("a thread graph has no {other:?}"),
        }
    }

    /// The result may be the address of a new object, which does not hold what the last one did.
    fn renew_objects(&mut self, node: &thread_graph::Node) {
        for (region, _) in node.result.pointers() {
            if !self.exists_from_the_start(region) {
                let object = Value::address(region, Ints::ALL);
                for location in self.locations.touched(&object, None, None).partly {
                    let var = self.variable(location);
                    self.emit(Act::any(var), None);
                }
            }
        }
    }
}
