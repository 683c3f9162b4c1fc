//! Estimates of how many steps it takes to analyse functions.

use espalier_ir::{ExprKind, FunctionId, Instr};

use crate::setup::Setup;

/// About how many times the body of a loop is run. That is a few passes to join, widen and narrow.
const TYPICAL_ITERATIONS: u64 = 4;

/// What each function costs, by the calls that name their callee.
#[derive(Debug)]
pub struct Costs {
    bodies: Vec<Body>,
    /// By function, its steps with those of all that it calls; the maximum if that has no bound.
    inlined: Vec<u64>,
    /// By function, how many calls name it.
    mentions: Vec<u32>,
    /// By level of effort and function, the steps of a thread that starts there.
    estimates: Vec<Vec<u64>>,
}

#[derive(Debug, Default)]
struct Body {
    steps: u64,
    /// The functions that it calls, each with how often.
    calls: Vec<(usize, u64)>,
    calls_pointer: bool,
}

impl Body {
    fn new(setup: &Setup, function: FunctionId) -> Body {
        let (mut body, code) = (Body::default(), &setup.program.functions[function.index()]);
        let function_info = setup.function_info(function);
        for (block, depth) in
            function_info.iter().flat_map(|function_info| function_info.order.depths())
        {
            let (statements, times) =
                (&code.blocks[block.index()].statements, TYPICAL_ITERATIONS.saturating_pow(depth));
            body.steps =
                body.steps.saturating_add(times.saturating_mul(statements.len() as u64 + 1));
            for statement in statements {
                let Instr::Call { callee, .. } = &statement.instr else { continue };
                match callee.kind {
                    ExprKind::Function(callee) => body.calls.push((callee.index(), times)),
                    _ => body.calls_pointer = true,
                }
            }
        }
        body
    }

    fn total(&self, cost: impl Fn(usize) -> u64) -> u64 {
        let calls = self.calls.iter().map(|&(callee, times)| cost(callee).saturating_mul(times));
        calls.fold(self.steps, u64::saturating_add)
    }
}

impl Costs {
    pub fn new(setup: &Setup) -> Costs {
        let count = setup.program.functions.len();
        let bodies: Vec<_> =
            (0..count).map(|index| Body::new(setup, FunctionId::new(index))).collect();
        let (order, mut mentions, mut inlined) =
            (callees_first(&bodies), vec![0; count], vec![u64::MAX; count]);
        for &function in &order {
            let body = &bodies[function];
            body.calls.iter().for_each(|&(callee, _)| mentions[callee] += 1);
            if !body.calls_pointer {
                inlined[function] = body.total(|callee| inlined[callee]);
            }
        }
        let mut costs = Costs { bodies, inlined, mentions, estimates: Vec::new() };
        costs.estimates =
            setup.levels.iter().map(|level| costs.estimate_all(&order, level.inlining)).collect();
        costs
    }

    /// Leaves out recursive calls and those through pointers, and counts a merged function only
    /// along the costliest chain of calls, so that it rather errs on the low side.
    fn estimate_all(&self, order: &[usize], inlining: Option<u64>) -> Vec<u64> {
        let inlines =
            |f| inlining.is_none_or(|limit| self.is_cheap(FunctionId::new(f), true, limit));
        let (mut own, mut merged) = (vec![0; order.len()], vec![0; order.len()]);
        for &function in order {
            let body = &self.bodies[function];
            own[function] = body.total(|callee| if inlines(callee) { own[callee] } else { 0 });
            let below = body.calls.iter().map(|&(callee, _)| {
                u64::saturating_add(merged[callee], if inlines(callee) { 0 } else { own[callee] })
            });
            merged[function] = below.max().unwrap_or(0);
        }
        own.into_iter().zip(merged).map(|(own, merged)| own.saturating_add(merged)).collect()
    }

    /// About how many steps a thread that starts in `function` takes at this level of effort.
    pub fn estimate(&self, function: FunctionId, level: usize) -> u64 {
        self.estimates[level][function.index()]
    }

    /// Whether a call of `function` is cheap: it takes at most `limit` steps, or is its only call.
    pub fn is_cheap(&self, function: FunctionId, direct: bool, limit: u64) -> bool {
        self.inlined[function.index()] <= limit || direct && self.mentions[function.index()] == 1
    }
}

/// The functions, each after those that it calls, but for recursion.
fn callees_first(bodies: &[Body]) -> Vec<usize> {
    let callees = |function: usize| bodies[function].calls.iter().map(|&(callee, _)| callee);
    espalier_graph::postorder(bodies.len(), 0..bodies.len(), callees)
}
