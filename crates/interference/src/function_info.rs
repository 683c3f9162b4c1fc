//! What can be told of a function without running it.

use espalier_ir::{BlockId, Function, Terminator, Ty};

use crate::engine::{Order, Successors};

/// The shape of one function's body.
#[derive(Debug)]
pub struct FunctionInfo {
    pub order: Order,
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

            result: results.max().unwrap_or(Ty::U8),
        })
    }
}
