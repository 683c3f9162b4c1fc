//! State partitioning: which constants keep states apart.
//!
//! At first all do, which is exact for flags and small protocols. A variable that takes too many
//! values at one node is coarsened: its constants go to the numeric domain, where they are joined.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Labels;
use super::counters::Counters;
use crate::code::Act;
use crate::facts::Facts;
use crate::slice::Slice;
use crate::term::{Slot, Term, Var};

/// A variable is coarsened when it has held more constants than this at one node, not counting
/// those that the code mentions. It is then more likely a counter than a flag.
const MOST_COMPUTED: usize = 8;
/// With an environment each constant costs far more.
const MOST_COMPUTED_WITH_ENVIRONMENT: usize = 4;
/// A coarse exploration keeps little more than flags apart.
const MOST_COMPUTED_IF_COARSE: usize = 1;
/// It is also coarsened when it has held this many of any kind. Each multiplies the states.
const MOST_VALUES: usize = 16;
/// A register is coarsened when a node has had more combinations of constants than this. Each is a
/// local state.
const MOST_COMBINATIONS: usize = 32;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Granularity {
    #[default]
    EveryConstant,
    ZeroAndOne,
    Nothing,
}

impl Granularity {
    fn keeps(self, constant: &Term) -> bool {
        match self {
            Granularity::EveryConstant => true,
            Granularity::ZeroAndOne => matches!(constant, Term::Number(_, 0 | 1)),
            Granularity::Nothing => false,
        }
    }

    fn coarsen(&mut self) {
        *self = if *self == Granularity::EveryConstant {
            Granularity::ZeroAndOne
        } else {
            Granularity::Nothing
        };
    }
}

/// The constants that have been seen at one node.
#[derive(Default)]
struct Seen {
    values: FxHashMap<Var, Vec<Term>>,
    combinations: FxHashSet<Labels>,
}

pub struct Partitioning {
    /// The numbers that the code mentions.
    mentioned: FxHashSet<i128>,
    most_computed: usize,
    /// By template and variable. A cell is listed under template 0.
    granularities: FxHashMap<(usize, Var), Granularity>,
    /// By template and node.
    seen: FxHashMap<(usize, usize), Seen>,
}

/// The constants that keep a state apart.
pub struct Labelled {
    pub cells: Labels,
    pub registers: Labels,
    /// Whether a variable has just been coarsened.
    pub coarsened: bool,
}

impl Partitioning {
    pub fn new(slice: &Slice, coarse: bool) -> Partitioning {
        let mut mentioned = FxHashSet::from_iter([0, 1]);
        for node in slice.nodes() {
            match &node.act {
                Act::Set { dst, value: Some(value), .. } if dst.is_shared() => {
                    mentioned.extend(value.as_number());
                }
                Act::Assume { condition, .. } => {
                    condition.walk(&mut |part| mentioned.extend(part.as_number()));
                }
                _ => {}
            }
        }
        let environment = slice.templates.iter().any(|template| template.pooled);
        let most_computed = match (environment, coarse) {
            (false, _) => MOST_COMPUTED,
            (true, false) => MOST_COMPUTED_WITH_ENVIRONMENT,
            (true, true) => MOST_COMPUTED_IF_COARSE,
        };
        Partitioning {
            mentioned,
            most_computed,
            granularities: FxHashMap::default(),
            seen: FxHashMap::default(),
        }
    }

    /// Whether a variable has been coarsened sooner than it might have been.
    pub fn was_coarse(&self) -> bool {
        self.most_computed == MOST_COMPUTED_IF_COARSE
            && self
                .granularities
                .values()
                .any(|granularity| *granularity != Granularity::EveryConstant)
    }

    /// Labels the state of the instance in `slot`, and hands its other constants to the domain.
    pub fn label(
        &mut self,
        (template, node): (usize, usize),
        slot: Slot,
        counters: &Counters,
        facts: &mut Facts,
    ) -> Labelled {
        let seen = self.seen.entry((template, node)).or_default();
        let (mut cells, mut registers, mut coarsened) = (Vec::new(), Vec::new(), false);
        let shared = facts.constants(Slot::SHARED).filter(|(cell, _)| !counters.has(*cell));
        for (var, constant) in shared.chain(facts.constants(slot)).cloned().collect::<Vec<_>>() {
            let name = var.moved(slot, Slot::OWN);
            let granularity = self
                .granularities
                .entry((if var.is_shared() { 0 } else { template }, name))
                .or_default();
            let values = seen.values.entry(name).or_default();
            if granularity.keeps(&constant) && !values.contains(&constant) {
                values.push(constant.clone());
                let numbers = values.iter().filter_map(Term::as_number);
                let computed = numbers.filter(|number| !self.mentioned.contains(number)).count();
                if computed > self.most_computed || values.len() > MOST_VALUES {
                    *granularity = Granularity::ZeroAndOne;
                    values.clear();
                    coarsened = true;
                }
            }
            match (granularity.keeps(&constant), var.is_shared()) {
                (false, _) => facts.make_root(var),
                (true, true) => cells.push((name, constant)),
                (true, false) => registers.push((name, constant)),
            }
        }
        let registers: Labels = registers.into();
        seen.combinations.insert(registers.clone());
        if seen.combinations.len() > MOST_COMBINATIONS {
            let own = seen.values.iter().filter(|(var, _)| !var.is_shared());
            if let Some((_, &var)) = own.map(|(var, values)| (values.len(), var)).max() {
                self.granularities.entry((template, var)).or_default().coarsen();
                coarsened = true;
            }
            *seen = Seen::default();
        }
        Labelled { cells: cells.into(), registers, coarsened }
    }
}
