//! Makes a program smaller while it keeps showing something.

use crate::ast::{Expr, Order, Program, Stmt};
use crate::claim::Claim;
use crate::visit::{self, Node};
use crate::{Truth, judge};

/// A program that `shows` accepts, as it must `program`, and no single simplification of which it
/// accepts.
pub fn shrink(
    mut program: Program,
    mut truth: Truth,
    mut shows: impl FnMut(&Program, &Truth) -> bool,
) -> (Program, Truth) {
    loop {
        let (mut rank, mut has_shrunk) = (0, false);
        while let Some(smaller) = simplified(&program, rank) {
            let text = |program: &Program| program.source().annotated(&Truth::default(), "");
            // A change to a function that nothing uses needs no second look.
            let judged = if text(&smaller) == text(&program) {
                Some(truth.clone())
            } else {
                judge(&smaller).ok().filter(|truth| shows(&smaller, truth))
            };
            match judged {
                Some(judged) => (program, truth, has_shrunk) = (smaller, judged, true),
                None => rank += 1,
            }
        }
        if !has_shrunk {
            return (program, truth);
        }
    }
}

/// Counts down to one of the simplifications that it is offered.
struct Picker(Option<usize>);

impl Picker {
    /// Which of `count` more simplifications to make, if any.
    fn among(&mut self, count: usize) -> Option<usize> {
        let rank = self.0?;
        self.0 = rank.checked_sub(count);
        (rank < count).then_some(rank)
    }
}

/// The program with its simplification of this rank, if it has so many. Large ones come first.
fn simplified(program: &Program, rank: usize) -> Option<Program> {
    let (mut program, mut picker) = (program.clone(), Picker(Some(rank)));
    if let Some(index) = picker.among(program.finals.len()) {
        program.finals.remove(index);
    }
    for (_, claim) in &mut program.finals {
        if let Claim::Never(parts) = claim
            && let Some(index) = picker.among(parts.len())
        {
            parts.remove(index);
        }
    }
    program.visit(&mut |node| {
        if let Node::Block(body) = node {
            simplify_block(body, &mut picker);
        }
    });
    program.visit(&mut |node| match node {
        Node::Stmt(stmt) => simplify_values(stmt, &mut picker),
        Node::Order(order) if *order != Order::Plain && picker.among(1).is_some() => {
            *order = Order::Plain;
        }
        _ => {}
    });
    picker.0.is_none().then_some(program)
}

fn simplify_block(body: &mut Vec<Stmt>, picker: &mut Picker) {
    for index in 0..body.len() {
        let mut replacements = vec![Vec::new()];
        match &body[index] {
            Stmt::If(_, then, otherwise) => replacements.extend([then.clone(), otherwise.clone()]),
            Stmt::Repeat(_, inner)
            | Stmt::Endless(inner)
            | Stmt::Loop(_, _, inner)
            | Stmt::Atomic(inner) => {
                replacements.push(inner.clone());
            }
            Stmt::Wait(inner, condition) => {
                replacements.push([&inner[..], &[Stmt::Assume(condition.clone())]].concat());
            }
            Stmt::Assert(_, condition) => replacements.push(vec![Stmt::Assume(condition.clone())]),
            Stmt::Assign(register, Expr::Swap(swap)) => replacements.extend([
                vec![Stmt::Assign(*register, Expr::Load(swap.place.clone(), Order::Plain))],
                vec![Stmt::Store(swap.place.clone(), swap.desired.clone(), Order::Plain)],
            ]),
            _ => {}
        }
        if let Some(choice) = picker.among(replacements.len()) {
            body.splice(index..=index, replacements.swap_remove(choice));
            return;
        }
        // A lock goes only with its unlock, and a thread only with its joining.
        let partners =
            (index + 1..body.len()).filter(|&other| match (&body[index], &body[other]) {
                (Stmt::Library(_, a), Stmt::Library(_, b)) => a == b,
                (Stmt::Spawn(_, a, _), Stmt::Join(b)) => a == b,
                (Stmt::Repeat(a, _), Stmt::Repeat(b, _)) => a == b,
                _ => false,
            });
        let partners: Vec<usize> = partners.collect();
        if let Some(choice) = picker.among(partners.len()) {
            body.remove(partners[choice]);
            body.remove(index);
            return;
        }
    }
}

/// Replaces an operation by an operand. What a waiting loop relies on stays as it is.
fn simplify_values(stmt: &mut Stmt, picker: &mut Picker) {
    if !matches!(stmt, Stmt::Assign(..) | Stmt::Store(..) | Stmt::Evaluate(_) | Stmt::Assert(..)) {
        return;
    }
    visit::statement(stmt, &mut |node| {
        if let Node::Expr(expr) = node
            && let Expr::Binary(_, left, right) | Expr::Both(left, right) = expr
            && let Some(side) = picker.among(2)
        {
            *expr = if side == 0 { (**left).clone() } else { (**right).clone() };
        }
    });
}
