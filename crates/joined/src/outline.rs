//! What can be told of functions without running them.

use espalier_ir::{BlockId, ExprKind, Function, FunctionId, Instr, Program, Reg, Terminator, Ty};

use crate::engine::{Order, Successors};

/// The shape of one function's body.
#[derive(Debug)]
pub struct Outline {
    pub order: Order,
    /// By block, the ascending registers that may be read from its start on before being assigned.
    pub live: Vec<Vec<Reg>>,
    /// The widest type that it returns.
    pub result: Ty,
}

impl Outline {
    /// `None` if loops nest too deeply.
    pub fn new(function: &Function) -> Option<Outline> {
        let graph: Vec<Successors> =
            function.blocks.iter().map(|block| block.terminator.successors().collect()).collect();
        let dead_end = |block: BlockId| {
            let terminator = &function.blocks[block.index()].terminator;
            matches!(terminator, Terminator::Fail(_) | Terminator::Halt)
        };
        let results = function.blocks.iter().filter_map(|block| match &block.terminator {
            Terminator::Return(Some(value)) => Some(value.ty),
            _ => None,
        });
        Some(Outline {
            order: Order::new(&graph, dead_end)?,
            live: liveness(function, &graph),
            result: results.max().unwrap_or(Ty::U8),
        })
    }
}

/// Walks back from the reads of each register in turn, so the cost is that of the live ranges.
fn liveness(function: &Function, graph: &[Successors]) -> Vec<Vec<Reg>> {
    let mut predecessors = vec![Successors::new(); graph.len()];
    let mut reading = vec![Successors::new(); function.registers.len()];
    let mut assigning = reading.clone();
    for (index, block) in function.blocks.iter().enumerate() {
        let id = BlockId::new(index);
        graph[index].iter().for_each(|next| predecessors[next.index()].push(id));
        let mut read = |reg: Reg, assigning: &[Successors]| {
            if assigning[reg.index()].last() != Some(&id) {
                reading[reg.index()].push(id);
            }
        };
        for statement in &block.statements {
            let instr = &statement.instr;
            instr.for_each_operand(|expr| expr.for_each_reg(&mut |reg| read(reg, &assigning)));
            instr.results().for_each(|reg| assigning[reg.index()].push(id));
        }
        if let Some(expr) = block.terminator.operand() {
            expr.for_each_reg(&mut |reg| read(reg, &assigning));
        }
    }
    let mut live = vec![Vec::new(); graph.len()];
    for (index, mut work) in reading.into_iter().enumerate() {
        let reg = Reg::new(index);
        while let Some(block) = work.pop() {
            if live[block.index()].last() != Some(&reg) {
                live[block.index()].push(reg);
                let before = predecessors[block.index()].iter();
                work.extend(before.filter(|b| assigning[index].binary_search(b).is_err()).copied());
            }
        }
    }
    live
}

/// How much it costs to analyse each function anew at each call.
#[derive(Debug)]
pub struct CallGraph {
    /// By function, its steps with those of all that it calls; the maximum if that has no bound.
    sizes: Vec<u64>,
    /// By function, how many calls name it.
    mentions: Vec<u32>,
}

impl CallGraph {
    pub fn new(program: &Program) -> CallGraph {
        let count = program.functions.len();
        let (mut mentions, mut callers) = (vec![0; count], vec![Vec::new(); count]);
        let (mut own, mut unsized_calls) = (vec![0; count], vec![0; count]);
        for (index, function) in program.functions.iter().enumerate() {
            own[index] = size(function);
            for statement in function.blocks.iter().flat_map(|block| &block.statements) {
                let Instr::Call { callee, .. } = &statement.instr else { continue };
                unsized_calls[index] += 1;
                if let ExprKind::Function(callee) = callee.kind {
                    mentions[callee.index()] += 1;
                    callers[callee.index()].push(index);
                }
            }
        }
        // Recursion and calls through pointers are never sized, and nor are their callers.
        let mut sizes = vec![u64::MAX; count];
        let mut ready: Vec<usize> = (0..count).filter(|&index| unsized_calls[index] == 0).collect();
        while let Some(callee) = ready.pop() {
            sizes[callee] = own[callee];
            for &caller in &callers[callee] {
                own[caller] = own[caller].saturating_add(sizes[callee]);
                unsized_calls[caller] -= 1;
                ready.extend((unsized_calls[caller] == 0).then_some(caller));
            }
        }
        CallGraph { sizes, mentions }
    }

    /// Whether a call of `function` is cheap: it takes at most `limit` steps, or is its only call.
    pub fn is_cheap(&self, function: FunctionId, direct: bool, limit: u64) -> bool {
        self.sizes[function.index()] <= limit || direct && self.mentions[function.index()] == 1
    }
}

/// The number of a function's statements and terminators.
pub fn size(function: &Function) -> u64 {
    function.blocks.iter().map(|block| block.statements.len() as u64 + 1).sum()
}
