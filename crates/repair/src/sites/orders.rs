//! The memory orders of atomic accesses.

use std::ops::Range;

use espalier_ir::{Instr, Order};

use super::{Class, Level, Scan, Site};
use crate::edit::Edit;
use crate::vocabulary::Dialect;

const LOAD: &[Order] = &[Order::Relaxed, Order::Acquire, Order::SeqCst];
const STORE: &[Order] = &[Order::Relaxed, Order::Release, Order::SeqCst];
const UPDATE: &[Order] =
    &[Order::Relaxed, Order::Acquire, Order::Release, Order::AcqRel, Order::SeqCst];

/// The operations of `<stdatomic.h>` that have an `_explicit` form.
const OPERATIONS: [&str; 12] = [
    "load",
    "store",
    "exchange",
    "compare_exchange_strong",
    "compare_exchange_weak",
    "fetch_add",
    "fetch_sub",
    "fetch_or",
    "fetch_xor",
    "fetch_and",
    "flag_test_and_set",
    "flag_clear",
];

fn strength(order: Order) -> u32 {
    u32::from(order.acquires())
        | u32::from(order.releases()) << 1
        | u32::from(order == Order::SeqCst) << 2
}

/// The orders that a call can take: one, or those of success and failure.
fn choices(name: &str, count: usize) -> Vec<Vec<Order>> {
    if count == 2 {
        // C11 forbids a failure order that is stronger than the success order.
        let allowed = |pair: &Vec<Order>| strength(pair[1]) & !strength(pair[0]) == 0;
        return UPDATE
            .iter()
            .flat_map(|a| LOAD.iter().map(|b| vec![*a, *b]))
            .filter(allowed)
            .collect();
    }
    let name = name.to_ascii_lowercase();
    let orders = match (name.contains("load"), name.contains("store") || name.contains("clear")) {
        (true, false) => LOAD,
        (false, true) => STORE,
        _ => UPDATE,
    };
    orders.iter().map(|order| vec![*order]).collect()
}

/// An order that is an argument of a call.
struct Argument {
    bytes: Range<usize>,
    dialect: Dialect,
    order: Order,
}

impl Scan<'_> {
    pub(super) fn orders(&self) -> Vec<Site> {
        let mut sites = Vec::new();
        for (expression, loops) in &self.body.expressions {
            for name in expression.clone() {
                let Some((current, others)) = self.order_levels(name) else { continue };
                let (places, at) =
                    (self.places(expression), (self.body.tokens.start(name), *loops));
                sites.extend(self.site(
                    Class::Order,
                    at,
                    [places.clone(), places],
                    current,
                    others,
                ));
            }
        }
        sites
    }

    /// The present level and all others, if an atomic access is called at token `at`.
    fn order_levels(&self, at: usize) -> Option<(Level, Vec<Level>)> {
        let (tokens, name) = (&self.body.tokens, self.body.tokens.text(at));
        if !tokens.is_word(at) || tokens.text(at + 1) != "(" || name.ends_with("_fence") {
            return None;
        }
        let close = tokens.partner(at + 1)?;
        let count = if name.contains("compare_exchange") { 2 } else { 1 };
        let level = |orders: &[Order], names: Vec<String>, edits| Level {
            name: Some(names.join(", ")),
            strength: orders.iter().fold(0, |bits, order| bits << 3 | strength(*order)),
            heavy: orders.contains(&Order::SeqCst),
            edits,
        };

        let implicit = name.strip_prefix("atomic_").is_some_and(|name| OPERATIONS.contains(&name));
        if implicit && self.all.iter().flat_map(|s| &s.bodies).all(|body| body.name != name) {
            let names =
                |orders: &[Order]| orders.iter().map(|o| Dialect::Standard.write(*o)).collect();
            let explicit = |orders: &Vec<Order>| {
                let names: Vec<String> = names(orders);
                let edits = vec![
                    Edit::close(tokens.end(at), usize::MAX, "_explicit"),
                    Edit::close(tokens.end(close - 1), 0, format!(", {}", names.join(", "))),
                ];
                level(orders, names, edits)
            };
            let present = vec![Order::SeqCst; count];
            let others = choices(name, count).iter().map(explicit).collect();
            return Some((level(&present, names(&present), Vec::new()), others));
        }

        let arguments = self.order_arguments(at, close, count)?;
        let spelled = |argument: &Argument, order: Order| match order == argument.order {
            true => self.source.text[argument.bytes.clone()].to_owned(),
            false => argument.dialect.write(order),
        };
        let with = |orders: &Vec<Order>| {
            let pairs = || arguments.iter().zip(orders.iter().copied());
            let changed = pairs().filter(|(argument, order)| argument.order != *order);
            let edits = changed.map(|(a, order)| Edit::replace(a.bytes.clone(), spelled(a, order)));
            level(orders, pairs().map(|(a, order)| spelled(a, order)).collect(), edits.collect())
        };
        let present = arguments.iter().map(|argument| argument.order).collect();
        Some((with(&present), choices(name, arguments.len()).iter().map(with).collect()))
    }

    /// The orders that are passed in the call at token `at`. A built-in operation takes `count`.
    fn order_arguments(&self, at: usize, close: usize, count: usize) -> Option<Vec<Argument>> {
        let (tokens, name) = (&self.body.tokens, self.body.tokens.text(at));
        let arguments = tokens.split(at + 2..close, ",");
        let single = |range: &Range<usize>| (range.len() == 1).then(|| tokens.text(range.start));
        let literal = |range: &Range<usize>| {
            let (dialect, order) = Dialect::read(single(range)?)?;
            Some(Argument { bytes: tokens.bytes(range), dialect, order })
        };
        let dialect = match name {
            _ if name.starts_with("atomic_") && name.ends_with("_explicit") => Dialect::Standard,
            _ if name.starts_with("__atomic_") || name.starts_with("__c11_atomic_") => {
                Dialect::Builtin
            }
            // The user's own wrapper.
            _ => {
                let orders: Vec<_> = arguments.iter().filter_map(literal).collect();
                return matches!(orders.len(), 1 | 2).then_some(orders);
            }
        };
        // What a macro stands for shows in the access that the call compiles to.
        let compiled = |index: usize| {
            let orders =
                self.source.effects.accesses(&tokens.bytes(&(at..at + 1))).filter_map(|instr| {
                    match instr {
                        Instr::CompareSwap { order, failure, .. } => {
                            Some([*order, *failure][index])
                        }
                        Instr::Load { order, .. }
                        | Instr::Store { order, .. }
                        | Instr::Update { order, .. } => Some(*order),
                        _ => None,
                    }
                });
            let orders: Vec<_> = orders.filter(|order| *order != Order::Plain).collect();
            orders.first().copied().filter(|first| orders.iter().all(|order| order == first))
        };
        let argument = |(index, range): (usize, &Range<usize>)| {
            literal(range).or_else(|| {
                self.macros(single(range)?).next()?;
                Some(Argument { bytes: tokens.bytes(range), dialect, order: compiled(index)? })
            })
        };
        arguments[arguments.len().checked_sub(count)?..].iter().enumerate().map(argument).collect()
    }
}
