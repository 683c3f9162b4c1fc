//! What can be told of a function without running it.

use espalier_ir::{BlockId, Function, Reg, Terminator, Ty};

use crate::engine::{Order, Successors};

/// The shape of one function's body.
#[derive(Debug)]
pub struct FunctionInfo {
    pub order: Order,
    /// By block, the ascending registers that may be read from its start on before being assigned.
    pub live: Vec<Vec<Reg>>,
    /// How deeply its loops nest.
    pub depth: usize,
    /// The widest type that it returns.
    pub result: Ty,
}

impl FunctionInfo {
    /// `None` if there is no body, or if its loops nest too deeply.
    pub fn new(function: &Function) -> Option<FunctionInfo> {
        if function.is_outside() {
            return None;
        }
        let graph: Vec<Successors> =
            function.blocks.iter().map(|block| block.terminator.successors().collect()).collect();
        let dead_end = |block: BlockId| {
            matches!(function.blocks[block.index()].terminator, Terminator::Fail(_))
        };
        let results = function.blocks.iter().filter_map(|block| match &block.terminator {
            Terminator::Return(Some(value)) => Some(value.ty),
            _ => None,
        });
        let order = Order::new(&graph, dead_end)?;
        Some(FunctionInfo {
            depth: order.depths().map(|(_, depth)| depth as usize).max().unwrap_or(0),
            order,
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
