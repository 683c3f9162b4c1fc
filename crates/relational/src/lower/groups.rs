//! Lowering a group of loads whose order C leaves open, in every order.

use espalier_ir::{Instr, Reg};
use espalier_thread_graph::{Node, Op};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Builder;

/// This many loads of cells are put in every order. Further ones are not followed. The orders grow
/// exponentially.
const MOST_LOADS: usize = 4;
/// The loads past this many nodes are not followed either. Each order copies the nodes.
const LONGEST: usize = 64;

/// A node of a group. Sets of the group's followed loads are bit masks.
struct Member<'a> {
    node: &'a Node,
    /// The load that it is, if any.
    load: usize,
    /// The loads that its operands are computed from.
    needs: usize,
}

fn operands(node: &Node) -> Vec<Reg> {
    let mut regs = Vec::new();
    if let Op::Do(instr) = &node.op {
        instr.for_each_operand(|operand| operand.for_each_reg(&mut |reg| regs.push(reg)));
    }
    regs
}

impl<'a> Builder<'a> {
    /// Lowers the group that starts at node `first`, if one does, and gives its last node.
    pub(super) fn group(&mut self, first: usize) -> Option<usize> {
        let chain = self.chain(first)?;
        let members = self.members(&chain)?;
        let all = members.iter().fold(0, |all, member| all | member.load);
        self.computations(&members, |needs| needs == 0);
        // The nodes that end the paths on which just this set of loads has run.
        let mut ends = vec![Vec::new(); all + 1];
        ends[0] = std::mem::take(&mut self.ends);
        for done in 0..all {
            let ready = |next: &&Member| next.load & !done != 0 && next.needs & !done == 0;
            for next in members.iter().filter(ready) {
                let after = done | next.load;
                self.ends.clone_from(&ends[done]);
                self.span = next.node.span;
                self.load(next.node, true);
                self.computations(&members, |needs| needs & next.load != 0 && needs & !after == 0);
                ends[after].append(&mut self.ends);
            }
        }
        self.ends = std::mem::take(&mut ends[all]);
        chain.last().copied()
    }

    fn computations(&mut self, members: &[Member], due: impl Fn(usize) -> bool) {
        for member in members.iter().filter(|member| member.load == 0 && due(member.needs)) {
            self.node(member.node);
        }
    }

    /// The nodes from `first`, a load, to the last load that is unsequenced with it.
    fn chain(&self, first: usize) -> Option<Vec<usize>> {
        let nodes = &self.source.nodes;
        let Op::Do(Instr::Load { unsequenced: false, .. }) = nodes[first].op else { return None };
        let (mut chain, mut length) = (vec![first], 1);
        while let [next] = nodes[chain[chain.len() - 1]].next[..]
            && chain.len() < LONGEST
        {
            chain.push(next.index());
            match nodes[next.index()].op {
                Op::Do(Instr::Load { unsequenced: true, .. }) => length = chain.len(),
                Op::Do(Instr::Assign { .. } | Instr::Check { .. }) | Op::Skip => {}
                _ => break,
            }
        }
        chain.truncate(length);
        (length > 1).then_some(chain)
    }

    /// Gives none if a register is reused, since the nodes could then not be moved freely.
    fn members(&self, chain: &[usize]) -> Option<Vec<Member<'a>>> {
        let (mut sources, mut used) = (FxHashMap::default(), FxHashSet::default());
        let (mut members, mut loads) = (Vec::new(), 0);
        for node in chain.iter().map(|&index| &self.source.nodes[index]) {
            let operands = operands(node);
            let needs = operands.iter().filter_map(|reg| sources.get(reg)).fold(0, |a, b| a | b);
            let load = if loads < MOST_LOADS && self.loads_a_cell(node) { 1 << loads } else { 0 };
            loads += usize::from(load != 0);
            used.extend(operands);
            if let Op::Do(instr) = &node.op {
                for result in instr.results() {
                    if !used.insert(result) {
                        return None;
                    }
                    sources.insert(result, needs | load);
                }
            }
            members.push(Member { node, load, needs });
        }
        Some(members)
    }
}
