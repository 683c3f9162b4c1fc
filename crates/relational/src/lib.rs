//! Relational invariants, and proofs for endless loops and any number of threads.
//!
//! A proof has three parts:
//!
//! 1. `slice` cuts the program down to the few variables that a property depends on;
//! 2. `explore` shows that no interleaving of the slice fails it, however many threads there are;
//! 3. `order` shows that a weak model gives the slice nothing but interleavings, because it keeps
//!    some accesses in order and those hand the rest over from thread to thread.
//!
//! No lock is recognised by name. Ticket locks alone need an argument of their own, in `tickets`.

mod code;
mod explain;
mod explore;
mod facts;
mod graph;
mod lower;
mod meter;
mod order;
mod prover;
mod settings;
mod slice;
mod term;
mod tickets;

use std::collections::BTreeSet;
use std::sync::Arc;

use espalier_budget::Budget;
use espalier_domains::numeric::{Choice, Domain, Intervals};
use espalier_ir::{Program, PropertyId};
use espalier_thread_graph::ThreadGraphs;
use espalier_verdict::Ledger;
use explore::Options;
use meter::{Exhausted, Meter};
use prover::Prover;
pub use settings::{Domains, Settings};
use slice::Index;

/// The steps that any program gets for each domain: enough for a few full explorations.
const STEPS: u64 = 2_500_000;
/// Each node adds this many, so that the time stays in proportion to the program.
const STEPS_PER_NODE: u64 = 200;
/// The most variables that are related at once. An operation on octagons costs up to their cube.
const MOST_DIMS: usize = 20;
/// Polyhedra can cost exponentially many steps.
const MOST_DIMS_OF_POLYHEDRA: usize = 10;

/// Proves what it can of the properties that `ledger` has open.
pub fn prove(
    program: &Program,
    graphs: &ThreadGraphs,
    settings: &Settings,
    ledger: &Ledger,
    budget: &Budget,
) {
    let open: BTreeSet<PropertyId> = ledger.models().iter().flat_map(|&m| ledger.open(m)).collect();
    if open.is_empty() {
        return;
    }
    let nodes: usize = graphs.threads.iter().map(|thread| thread.nodes.len()).sum();
    let steps = STEPS + STEPS_PER_NODE * nodes as u64;
    let Ok(code) = prepare(program, graphs, settings, &Meter::new(budget, steps)) else {
        return;
    };
    let index = Index::new(&code);
    let mut prover = Prover::new(&index, ledger, open);
    for domain in domains(&settings.domain, ledger) {
        let (relational, most_dims) = match domain.name() {
            "interval" | "box" => (false, usize::MAX),
            "polyhedra" => (true, MOST_DIMS_OF_POLYHEDRA),
            _ => (true, MOST_DIMS),
        };
        let options = Options {
            domain: &*domain,
            relational,
            most_dims,
            focus: false,
            coarse: true,
            trail: false,
            reasons: settings.explain,
        };
        if !prover.try_domain(options, &Meter::new(budget, steps)) {
            break;
        }
    }
}

fn prepare(
    program: &Program,
    graphs: &ThreadGraphs,
    settings: &Settings,
    meter: &Meter,
) -> Result<code::Code, Exhausted> {
    let mut code = lower::lower(program, graphs, settings.shared_memory, meter)?;
    for lock in tickets::find(&Index::new(&code), meter).unwrap_or_default() {
        lock.replace(&mut code);
    }
    Ok(code)
}

/// The domains to try in turn. For `auto`, Apron is loaded when the second one is asked for.
fn domains<'a>(
    domains: &'a Domains,
    ledger: &'a Ledger,
) -> impl Iterator<Item = Arc<dyn Domain>> + 'a {
    let (first, choice): (Option<Arc<dyn Domain>>, _) = match domains {
        Domains::Own(domain) => (Some(Arc::clone(domain)), None),
        Domains::Named(Choice::Auto) => (Some(Arc::new(Intervals)), Some(Choice::Auto)),
        Domains::Named(choice) => (None, Some(*choice)),
    };
    let later = move |choice: Choice| {
        let (named, done) = (choice.domains(), usize::from(choice == Choice::Auto));
        let later: Vec<_> = named.into_iter().flatten().skip(done).collect();
        if later.is_empty() {
            ledger.advise("Apron's relational domains could prove more; `espalier doctor` says how to install them".into());
        }
        later
    };
    first.into_iter().chain(choice.into_iter().flat_map(later))
}
