//! A counterexample in words, the same in every format. Steps are numbered from 1.

use espalier_ir::{Fence, Order, Pairs};
use espalier_memory_model::Model;
use espalier_verdict::{Action, Step, Trace};

use crate::Sources;
use crate::row::list;

/// What a step does, as a phrase whose subject is its thread.
pub(crate) fn step(trace: &Trace, step: &Step) -> String {
    let origin = |from: &Option<usize>| match from {
        Some(store) if ending(&trace.steps[*store].action).is_some() => {
            format!("though the object ended in step {}", store + 1)
        }
        Some(store) => format!("written in step {}", store + 1),
        None => "its initial value".to_owned(),
    };
    let asked = |order: &Order| match order {
        Order::Plain => String::new(),
        _ => format!(" ({})", order_name(*order)),
    };
    match &step.action {
        Action::Load { variable, value, order, from } => {
            format!("reads {variable} = {value}{}, {}", asked(order), origin(from))
        }
        Action::Store { variable, value, order } => match ending(&step.action) {
            Some((verb, _)) => format!("{verb} {variable}"),
            None => format!("writes {variable} = {value}{}", asked(order)),
        },
        Action::Update { variable, old, new, order, from } => {
            let (origin, order) = (origin(from), asked(order));
            format!("reads {variable} = {old}, {origin}, and atomically writes {new}{order}")
        }
        Action::Fence(fence) => format!("passes a fence ({})", fence_name(*fence)),
        Action::Lock { variable } => format!("locks {variable}"),
        Action::Unlock { variable } => format!("unlocks {variable}"),
        Action::Spawn { thread } => format!("starts thread {}", trace.threads[*thread].name),
        Action::Join { thread } => format!("joins thread {}", trace.threads[*thread].name),
        Action::Input { name, value } => format!("gets {value} from {name}"),
        Action::Fail => "fails the property".to_owned(),
    }
}

/// The verb and the noun for a store that is the end of its object.
fn ending(action: &Action) -> Option<(&'static str, &'static str)> {
    let Action::Store { value, .. } = action else { return None };
    match &**value {
        Action::FREED => Some(("frees", "freeing of")),
        Action::ENDED => Some(("ends the life of", "end of")),
        _ => None,
    }
}

/// A pair of steps that took effect out of order.
pub(crate) fn reordering(sources: &Sources, trace: &Trace, pair: (usize, usize)) -> String {
    let home = trace.steps.last().map(|failure| failure.span.file);
    let mention = |index: usize| {
        let step = &trace.steps[index];
        let access = match &step.action {
            Action::Load { variable, .. } => format!("the load of {variable}"),
            Action::Store { variable, .. } => {
                let noun = ending(&step.action).map_or("store to", |(_, noun)| noun);
                format!("the {noun} {variable}")
            }
            Action::Update { variable, .. } => format!("the update of {variable}"),
            Action::Lock { variable } => format!("the locking of {variable}"),
            Action::Unlock { variable } => format!("the unlocking of {variable}"),
            _ => "the action".to_owned(),
        };
        format!("{access} ({}, step {})", sources.near(step.span, home), index + 1)
    };
    let thread = &trace.threads[trace.steps[pair.0].thread].name;
    format!("in {thread}, {} overtakes {}", mention(pair.1), mention(pair.0))
}

/// The first line of a counterexample, but for the word itself.
pub(crate) fn scope(models: &[Model], trace: &Trace) -> String {
    match &trace.rests_on[..] {
        [] => format!("under {}", list(models)),
        names => format!("under {}, which rests on what {} may do", list(models), list(names)),
    }
}

/// What a trace leaves out, if anything.
pub(crate) fn omission(trace: &Trace) -> Option<String> {
    match trace.omitted {
        0 => None,
        1 => Some("1 other access is not shown".to_owned()),
        count => Some(format!("{count} other accesses are not shown")),
    }
}

pub(crate) fn order_name(order: Order) -> &'static str {
    match order {
        Order::Plain => "plain",
        Order::Relaxed => "relaxed",
        Order::Acquire => "acquire",
        Order::Release | Order::Giving => "release",
        Order::AcqRel => "acq_rel",
        Order::SeqCst => "seq_cst",
    }
}

pub(crate) fn fence_name(fence: Fence) -> String {
    let names = [
        (Pairs::LOAD_LOAD, "load-load"),
        (Pairs::LOAD_STORE, "load-store"),
        (Pairs::STORE_LOAD, "store-load"),
        (Pairs::STORE_STORE, "store-store"),
    ];
    match fence {
        Fence::Atomic(order) => order_name(order).to_owned(),
        Fence::Mutex | Fence::Locked => "library call".to_owned(),
        Fence::Exactly(Pairs::ALL) => "full".to_owned(),
        Fence::Exactly(Pairs::NONE) => "no order".to_owned(),
        Fence::Exactly(pairs) => {
            let kept = names.iter().filter(|(pair, _)| pairs.contains(*pair));
            kept.map(|(_, name)| *name).collect::<Vec<_>>().join(", ")
        }
    }
}

/// For each step, whether it is one of a pair that took effect out of order.
pub(crate) fn marked(trace: &Trace) -> Vec<bool> {
    let mut marked = vec![false; trace.steps.len()];
    for &(first, second) in &trace.reordered {
        (marked[first], marked[second]) = (true, true);
    }
    marked
}

/// For each thread, the indices of its steps in program order.
pub(crate) fn program_order(trace: &Trace) -> Vec<Vec<usize>> {
    let mut threads = vec![Vec::new(); trace.threads.len()];
    trace.steps.iter().enumerate().for_each(|(index, step)| threads[step.thread].push(index));
    threads.iter_mut().for_each(|steps| steps.sort_by_key(|&index| trace.steps[index].position));
    threads
}
