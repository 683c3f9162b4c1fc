//! Works out the effects of instructions, from summaries of the whole program's functions.

use espalier_ir::{
    Block, Condition, Contents, Expr, ExprKind, Function, Global, Instr, Order, Reg, Storage,
    Terminator,
};
use rustc_hash::FxHashSet;

use super::effects::{Effects, Objects};
use crate::lower::builder::base_of;

/// What is known of the whole program.
pub struct Knowledge {
    threaded: bool,
    /// For each global, the set of just it; empty if it never changes. And whether threads share it.
    globals: Vec<(Objects, bool)>,
    functions: Vec<Effects>,
    /// Which functions have no body.
    outside: Vec<bool>,
}

/// The registers that hold the addresses of a function's own stack objects.
pub type Frame = FxHashSet<Reg>;

pub fn frame(function: &Function) -> Frame {
    let statements = function.blocks.iter().take(1).flat_map(|block| &block.statements);
    let objects =
        statements.filter(|s| matches!(s.instr, Instr::Allocate { storage: Storage::Stack, .. }));
    objects.flat_map(|statement| statement.instr.results()).collect()
}

impl Knowledge {
    pub fn of(functions: &[Option<&Function>], globals: &[Option<Global>]) -> Knowledge {
        let (mut exposed, mut written) = (vec![false; globals.len()], vec![false; globals.len()]);
        let mut callers = vec![Vec::new(); functions.len()];
        let mut threaded = false;
        let mut expose = |expr: &Expr, except: Option<&Expr>| {
            expr.walk(&mut |part| match part.kind {
                ExprKind::Global(id) if !except.is_some_and(|base| std::ptr::eq(base, part)) => {
                    exposed[id.index()] = true
                }
                _ => {}
            });
        };
        for global in globals.iter().flatten() {
            if let Contents::Values(values) = &global.contents {
                values.iter().for_each(|(_, value)| expose(value, None));
            }
        }
        for (index, function) in functions.iter().enumerate() {
            for block in function.iter().flat_map(|function| &function.blocks) {
                for instr in block.statements.iter().map(|statement| &statement.instr) {
                    let access =
                        access(instr).map(|(address, writes)| (base_of(address).0, writes));
                    if let Some((Expr { kind: ExprKind::Global(id), .. }, true)) = access {
                        written[id.index()] = true;
                    }
                    instr.for_each_operand(|operand| expose(operand, access.map(|(base, _)| base)));
                    match instr {
                        Instr::Spawn { .. } => threaded = true,
                        Instr::Call {
                            callee: Expr { kind: ExprKind::Function(id), .. }, ..
                        } => callers[id.index()].push(index),
                        _ => {}
                    }
                }
                block.terminator.operand().into_iter().for_each(|operand| expose(operand, None));
            }
        }
        let describe = |(index, global): (usize, &Option<Global>)| {
            let changes = |global: &&Global| {
                !global.constant
                    && (exposed[index]
                        || written[index]
                        || matches!(global.contents, Contents::Unknown))
            };
            global.as_ref().filter(changes).map_or_else(Default::default, |global| {
                (
                    Objects { named: 1 << (index % 128), exposed: exposed[index], unknown: false },
                    exposed[index] || !global.thread_local,
                )
            })
        };
        let globals = globals.iter().enumerate().map(describe).collect();
        let outside =
            functions.iter().map(|function| function.is_some_and(Function::is_outside)).collect();
        let mut knowledge = Knowledge {
            threaded,
            globals,
            functions: vec![Effects::default(); functions.len()],
            outside,
        };
        knowledge.summarise(functions, &callers);
        knowledge
    }

    /// Works out each function's own effects, then passes them up to its callers.
    fn summarise(&mut self, functions: &[Option<&Function>], callers: &[Vec<usize>]) {
        let own = |function: &Option<&Function>| {
            let Some(function) = function else { return Effects::default() };
            let frame = frame(function);
            let of_block = |(index, block): (usize, &Block)| {
                let loops = block.terminator.successors().any(|next| next.index() <= index);
                let start = Effects { stops: loops, ..Effects::default() }
                    .union(of_terminator(&block.terminator));
                let instrs = block.statements.iter().map(|statement| &statement.instr);
                // The caller cannot see what the function does to its own frame.
                let is_own = |instr: &&Instr| {
                    let base = access(instr).map(|(address, _)| &base_of(address).0.kind);
                    let is_plain = matches!(
                        instr,
                        Instr::Load { order: Order::Plain, .. }
                            | Instr::Store { order: Order::Plain, .. }
                            | Instr::Fill { .. }
                    );
                    is_plain && matches!(base, Some(ExprKind::Reg(reg)) if frame.contains(reg))
                };
                instrs
                    .filter(|instr| !is_own(instr))
                    .fold(start, |all, instr| all.union(self.of_instr(instr, &frame)))
            };
            function
                .blocks
                .iter()
                .enumerate()
                .map(of_block)
                .fold(Effects::default(), Effects::union)
        };
        self.functions = functions.iter().map(own).collect();
        // A recursion may never end.
        for cycle in espalier_graph::components(0..functions.len(), |f| callers[f].iter().copied())
        {
            if cycle.len() > 1 || callers[cycle[0]].contains(&cycle[0]) {
                cycle.iter().for_each(|&function| self.functions[function].stops = true);
            }
        }
        let mut changed: Vec<usize> = (0..functions.len()).collect();
        while let Some(callee) = changed.pop() {
            for &caller in &callers[callee] {
                let all = self.functions[caller].union(self.functions[callee]);
                if std::mem::replace(&mut self.functions[caller], all) != all {
                    changed.push(caller);
                }
            }
        }
    }

    pub fn is_threaded(&self) -> bool {
        self.threaded
    }

    fn touch(&self, address: &Expr, writes: bool, frame: &Frame) -> Effects {
        let (objects, is_shared) = match base_of(address).0.kind {
            ExprKind::Global(id) => self.globals[id.index()],
            ExprKind::Reg(reg) if frame.contains(&reg) => (
                Objects { named: 1 << (127 - reg.index() % 128), exposed: true, unknown: false },
                true,
            ),
            _ => (Objects::UNKNOWN, true),
        };
        let writes = if writes { objects } else { Objects::default() };
        Effects { reads: objects, writes, shared: is_shared && self.threaded, ..Effects::default() }
    }

    pub fn of_instr(&self, instr: &Instr, frame: &Frame) -> Effects {
        let nothing = Effects::default();
        let accessed =
            access(instr).map_or(nothing, |(address, writes)| self.touch(address, writes, frame));
        let orders = Effects { shared: self.threaded, ..nothing };
        if let Instr::Check { .. } = instr {
            return Effects { checks: true, shared: false, ..accessed };
        }
        accessed.union(match instr {
            Instr::Load { order, .. } | Instr::Store { order, .. } if *order <= Order::Relaxed => {
                nothing
            }
            Instr::Load { .. }
            | Instr::Store { .. }
            | Instr::Update { .. }
            | Instr::CompareSwap { .. } => orders,
            Instr::Fence(_) | Instr::Unlock { .. } | Instr::AtomicBegin | Instr::AtomicEnd => {
                orders
            }
            Instr::Lock { .. } => Effects { stops: true, ..orders },
            Instr::Spawn { .. } | Instr::Join { .. } => Effects::ALL,
            Instr::Copy { from, .. } => self.touch(from, false, frame),
            Instr::Call {
                callee: Expr { kind: ExprKind::Function(id), .. }, arguments, ..
            } => {
                // A function with no body acts only through the pointers in its arguments.
                let reaches = |argument: &Expr| {
                    !matches!(argument.kind, ExprKind::Constant(_)) && argument.ty.bits >= 32
                };
                if self.outside[id.index()] && arguments.iter().any(reaches) {
                    Effects::ALL
                } else {
                    self.functions[id.index()]
                }
            }
            Instr::Call { .. } => Effects::ALL,
            _ => nothing,
        })
    }
}

pub fn of_terminator(terminator: &Terminator) -> Effects {
    let nothing = Effects::default();
    match terminator {
        Terminator::Halt => Effects { stops: true, ..nothing },
        Terminator::Fail(_) | Terminator::Unsupported(_) => {
            Effects { stops: true, fails: true, ..nothing }
        }
        Terminator::ExitThread(_) => Effects::ALL,
        _ => nothing,
    }
}

/// The address that an instruction works on, and whether it may write there.
pub fn access(instr: &Instr) -> Option<(&Expr, bool)> {
    match instr {
        Instr::Load { address, .. } => Some((address, false)),
        Instr::Check {
            condition: Condition::InBounds { address, .. } | Condition::Readable(address),
            ..
        } => Some((address, false)),
        Instr::Store { address, .. }
        | Instr::Update { address, .. }
        | Instr::CompareSwap { address, .. }
        | Instr::Lock { address, .. }
        | Instr::Unlock { address, .. }
        | Instr::Free { address }
        | Instr::Reallocate { old: address, .. }
        | Instr::Copy { to: address, .. }
        | Instr::Fill { to: address, .. }
        | Instr::Scramble { to: address, .. } => Some((address, true)),
        _ => None,
    }
}
