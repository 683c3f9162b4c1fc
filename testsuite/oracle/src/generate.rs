//! Seeded random programs.
//!
//! A family makes the bodies of the threads, and `launch` the `main` that starts them. The judge
//! then says what the program can do, and the assertions are chosen from that.

mod builder;
mod calls;
mod crashes;
mod cycles;
mod free;
mod guard;
mod handovers;
mod launch;
mod locks;
mod loops;
mod mutation;

use std::str::FromStr;

use fastrand::Rng;

use crate::ast::{DATA_REGISTERS, Expr, Program, Stmt, Type};
use crate::visit::Node;
use crate::{Truth, claim, judge};
use builder::{Body, Builder};

/// How many assertions on the final memory a program has at most.
const FINALS: usize = 6;

/// The condition of an assertion that is still to be chosen.
const OPEN: Expr = Expr::Constant(1);

/// A kind of program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Any of the others, by the seed.
    All,
    /// Accesses that form a cycle through the threads, ordered in every way there is.
    Cycles,
    /// Statements of every kind, at random.
    Free,
    /// Critical sections under locks of every kind, some slightly wrong.
    Locks,
    /// Data passed from thread to thread, sometimes slightly wrongly.
    Handovers,
    /// Loops of every shape around locks and waits.
    Loops,
    /// Litmus shapes around each call of the thread library.
    Calls,
    /// Pointers that may be null, and objects that are freed, sometimes slightly too soon.
    Crashes,
    /// Cycles, free statements, locks or handovers, without a loop.
    LoopFree,
    /// Any program, with some threads that run the same code on the same argument.
    Twins,
}

impl FromStr for Family {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Family, Self::Err> {
        Ok(match name {
            "all" => Family::All,
            "cycles" => Family::Cycles,
            "free" => Family::Free,
            "locks" => Family::Locks,
            "handovers" => Family::Handovers,
            "loops" => Family::Loops,
            "calls" => Family::Calls,
            "crashes" => Family::Crashes,
            "loop-free" => Family::LoopFree,
            "twins" => Family::Twins,
            _ => {
                return Err(
                    "the families are all, cycles, free, locks, handovers, loops, calls, crashes, loop-free and twins",
                );
            }
        })
    }
}

/// The program of this family and seed, which has an assertion or may crash, and what it can do.
pub fn generate(family: Family, seed: u64) -> (Program, Truth) {
    let mut rng = Rng::with_seed(seed);
    let has_twins = family == Family::Twins;
    let family = if has_twins { Family::All } else { family };
    let lot = rng.u8(..if family == Family::All { 17 } else { 10 });
    let (threads, pickiness): (fn(&mut Builder) -> Vec<Body>, u8) = match (family, lot) {
        (Family::Cycles, _) | (Family::All | Family::LoopFree, 0..3) => (cycles::threads, 60),
        (Family::Free, _) | (Family::All | Family::LoopFree, 3..5) => (free::threads, 75),
        (Family::Locks, _) | (Family::All | Family::LoopFree, 5..8) => (locks::threads, 0),
        (Family::Loops, _) | (Family::All, 10..13) => (loops::threads, 0),
        (Family::Calls, _) | (Family::All, 13..15) => (calls::threads, 20),
        (Family::Crashes, _) | (Family::All, 15..) => (crashes::threads, 50),
        _ => (handovers::threads, 20),
    };
    loop {
        let mut builder = Builder::new(rng.fork(), family != Family::LoopFree);
        let threads = threads(&mut builder);
        builder.launch(threads, has_twins);
        while builder.chance(30) {
            builder.mutate();
        }
        if let Some(judged) = add_assertions(builder, pickiness) {
            return judged;
        }
    }
}

/// `pickiness` is the chance in a hundred of dropping a program on which all models agree.
fn add_assertions(builder: Builder, pickiness: u8) -> Option<(Program, Truth)> {
    let Builder { mut program, mut rng, assertions, .. } = builder;
    let mut truth = judge(&program).ok()?;
    let tables = truth.reached.values().chain([&truth.finals]);
    let has_border = tables.flat_map(|outcomes| outcomes.values()).any(|models| models.is_border());
    if !has_border && !truth.crashing().is_border() && rng.u8(..100) < pickiness {
        return None;
    }
    let mut has_changed = false;
    program.visit(&mut |node| {
        if let Node::Stmt(Stmt::Assert(id, condition)) = node
            && *condition == OPEN
        {
            let outcomes = truth.reached.remove(id).unwrap_or_default();
            let is_used = |&register: &usize| outcomes.keys().any(|values| values[register] != 0);
            let registers: Vec<usize> = (0..DATA_REGISTERS).filter(is_used).collect();
            let claim = claim::choose(&mut rng, &outcomes, &registers, 1).pop();
            *condition =
                claim.unwrap_or(claim::Claim::Never(vec![(0, 1)])).condition(Expr::Register);
            has_changed = true;
        }
    });
    if has_changed {
        truth = judge(&program).ok()?;
    }
    if !truth.leaves_threads {
        let is_written = |&cell: &usize| {
            let variable = &program.variables[cell / 2];
            matches!(variable.ty, Type::Int | Type::Byte)
                && truth.finals.keys().any(|memory| memory[cell] != variable.initial)
        };
        let cells: Vec<usize> = (0..2 * program.variables.len()).filter(is_written).collect();
        program.finals =
            (assertions..).zip(claim::choose(&mut rng, &truth.finals, &cells, FINALS)).collect();
        truth.judge_finals(&program);
    }
    let has_assertion = program.source().assertions().next().is_some();
    (has_assertion || program.may_crash).then_some((program, truth))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(family: Family, seed: u64) -> String {
        let (program, truth) = generate(family, seed);
        program.source().annotated(&truth, "")
    }

    #[test]
    fn a_seed_names_one_program() {
        assert_eq!(text(Family::All, 7), text(Family::All, 7));
        assert_ne!(text(Family::All, 7), text(Family::All, 8));
    }

    #[test]
    fn programs_cover_the_language_and_the_borders() {
        let both = |seed| text(Family::All, seed) + &text(Family::Cycles, seed);
        let all: String = (0..200).map(both).collect();
        let wanted = "if (|for (i = 0; i < 2|for (i = 0; i < r3|while (!|do {|while (__VERIFIER_nondet\
            |helper|*p| & 1]| ^ |calloc|mutex_lock|trylock|rdlock|sem_wait|cond_wait|atomic_begin\
            |compare_exchange|exchange_n|fetch_add|CONSUME|ACQ_REL|membar|dmb|lwsync|// holds\
            |for (;;)|goto again|break;|continue;|spin_trylock|sem_trywait|barrier_wait|pthread_once\
            |cond_signal|free(p)|p[1]|hazard|fails: all|fails: tso pso rmo armv8|fails: pso rmo armv8|fails: rmo armv8|fails: rmo\n\
            |fails: armv8|fails: tso pso rmo\n";
        let missing: Vec<&str> = wanted.split('|').filter(|part| !all.contains(part)).collect();
        assert_eq!(missing, [""; 0]);
    }

    #[test]
    fn some_programs_crash_under_no_model_some_under_weak_ones_and_some_under_all() {
        let crashing = |seed| generate(Family::Crashes, seed).1.crashing().to_string();
        let found = Vec::from_iter((0..60).map(crashing));
        for models in ["", "rmo armv8", "pso rmo armv8", "all"] {
            assert!(found.iter().any(|found| found == models), "{models}: {found:?}");
        }
    }

    #[test]
    fn loop_free_programs_have_no_loop() {
        for seed in 0..60 {
            let text = text(Family::LoopFree, seed);
            assert!(!text.contains("while (") && !text.contains("for ("), "{text}");
        }
    }
}
