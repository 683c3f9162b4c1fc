//! What the search needs to know of the program text, worked out on first use.

use std::cell::OnceCell;

use espalier_ir::{
    Block, BlockId, ExprKind, Function, FunctionId, Instr, Liveness, Program, Reg, Span, Statement,
    Terminator,
};

/// A statement, or the terminator if `index` is past the last statement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Pc {
    pub function: FunctionId,
    pub block: BlockId,
    pub index: u32,
}

impl Pc {
    pub fn block(self, program: &Program) -> &Block {
        &program.functions[self.function.index()].blocks[self.block.index()]
    }

    pub fn statement(self, program: &Program) -> Option<&Instr> {
        self.block(program).statements.get(self.index as usize).map(|statement| &statement.instr)
    }

    pub fn span(self, program: &Program) -> Span {
        let block = self.block(program);
        block.statements.get(self.index as usize).map_or(block.span, |statement| statement.span)
    }

    pub fn number(self) -> u128 {
        u128::from(self.function.0) << 64 | u128::from(self.block.0) << 32 | u128::from(self.index)
    }
}

pub(crate) struct Code<'p> {
    pub program: &'p Program,
    liveness: Liveness<'p>,
    functions: Vec<OnceCell<Facts>>,
}

struct Facts {
    loop_heads: Vec<bool>,
    sites: Vec<Vec<Site>>,
}

#[derive(Clone, Default)]
struct Site {
    live: OnceCell<Box<[Reg]>>,
    group: OnceCell<Box<[Vec<usize>]>>,
}

impl<'p> Code<'p> {
    pub fn new(program: &'p Program) -> Code<'p> {
        Code {
            program,
            liveness: Liveness::new(program),
            functions: program.functions.iter().map(|_| OnceCell::new()).collect(),
        }
    }

    fn facts(&self, id: FunctionId) -> &Facts {
        self.functions[id.index()].get_or_init(|| {
            let function = &self.program.functions[id.index()];
            let sites =
                function.blocks.iter().map(|b| vec![Site::default(); b.statements.len() + 1]);
            Facts { loop_heads: loop_heads(function), sites: sites.collect() }
        })
    }

    fn site(&self, pc: Pc) -> &Site {
        &self.facts(pc.function).sites[pc.block.index()][pc.index as usize]
    }

    pub fn is_loop_head(&self, pc: Pc) -> bool {
        self.facts(pc.function).loop_heads[pc.block.index()]
    }

    /// The registers that may be read from `pc` on before they are assigned.
    pub fn live(&self, pc: Pc) -> &[Reg] {
        self.site(pc).live.get_or_init(|| {
            self.liveness.before(pc.function, pc.block, pc.index as usize).iter().collect()
        })
    }

    /// Whether all that matters of `reg`, which the statement at `pc` assigns, is if it is zero.
    pub fn only_branches_on(&self, pc: Pc, reg: Reg) -> bool {
        let block = &self.program.functions[pc.function.index()].blocks[pc.block.index()];
        let is_dead_in = |block| !self.live(Pc { block, index: 0, ..pc }).contains(&reg);
        pc.index as usize + 1 == block.statements.len()
            && matches!(&block.terminator, Terminator::Branch { condition, .. } if condition.kind == ExprKind::Reg(reg))
            && block.terminator.successors().all(is_dead_in)
    }

    /// For each statement of the group of unsequenced loads that the load at `pc` starts, the
    /// statements of the group that must run before it. Empty if the load stands alone.
    pub fn group(&self, pc: Pc) -> &[Vec<usize>] {
        self.site(pc).group.get_or_init(|| {
            let block = &self.program.functions[pc.function.index()].blocks[pc.block.index()];
            group(&block.statements[pc.index as usize..])
        })
    }
}

/// The targets of the back edges of a depth-first walk. Every cycle has one.
fn loop_heads(function: &Function) -> Vec<bool> {
    let mut heads = vec![false; function.blocks.len()];
    let (mut seen, mut on_path) = (heads.clone(), heads.clone());
    let mut path = vec![(0, function.blocks[0].terminator.successors())];
    (seen[0], on_path[0]) = (true, true);
    while let Some((block, successors)) = path.last_mut() {
        match successors.next().map(BlockId::index) {
            Some(next) if seen[next] => heads[next] |= on_path[next],
            Some(next) => {
                (seen[next], on_path[next]) = (true, true);
                path.push((next, function.blocks[next].terminator.successors()));
            }
            None => {
                on_path[*block] = false;
                path.pop();
            }
        }
    }
    heads
}

fn group(statements: &[Statement]) -> Box<[Vec<usize>]> {
    let is_joined = |s: &Statement| matches!(s.instr, Instr::Load { unsequenced: true, .. });
    let may_be_inside = |s: &&Statement| {
        is_joined(s) || matches!(s.instr, Instr::Assign { .. } | Instr::Check { .. })
    };
    let rest = statements[1..].iter().take_while(may_be_inside).count();
    let Some(last) = statements[1..=rest].iter().rposition(is_joined) else { return Box::new([]) };
    let members = &statements[..last + 2];
    let mentions = |instr: &Instr, reg: Reg| {
        let mut found = instr.results().any(|result| result == reg);
        instr.for_each_operand(|operand| operand.for_each_reg(&mut |other| found |= other == reg));
        found
    };
    let feeds = |a: &Instr, b: &Instr| a.results().any(|reg| mentions(b, reg));
    let needs = |(index, later): (usize, &Statement)| {
        if index >= MAX_GROUP {
            return Vec::new();
        }
        let conflicts = |&earlier: &usize| {
            let earlier = &members[earlier].instr;
            feeds(earlier, &later.instr) || feeds(&later.instr, earlier)
        };
        (0..index).filter(conflicts).collect()
    };
    members.iter().enumerate().map(needs).collect()
}

/// How many statements of a group can be run out of order. The rest follow as written.
pub(crate) const MAX_GROUP: usize = 64;
