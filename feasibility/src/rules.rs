//! The rules. Each derivation of an ordering carries its [`Rule`], which says why it is sound.

use ascent::ascent_run;
use espalier_memory_model::{Kept, Pairs};

use crate::cycle::first_cycle;
use crate::{Deductions, Dependency, EventId, Facts, Kind, LocationId, Rule, RuleSet, Ruling};

/// What the rules ask about single events and pairs of them.
impl Facts {
    fn reads(&self, event: EventId) -> bool {
        self.events[event.index()].reads()
    }

    fn writes(&self, event: EventId) -> bool {
        self.events[event.index()].writes()
    }

    fn kind(&self, event: EventId) -> Kind {
        self.events[event.index()].kind
    }

    fn external(&self, a: EventId, b: EventId) -> bool {
        self.events[a.index()].thread != self.events[b.index()].thread
    }

    fn sequenced(&self, a: EventId, b: EventId) -> bool {
        self.events[a.index()].sequence != self.events[b.index()].sequence
    }

    fn acquires(&self, event: EventId) -> bool {
        matches!(self.kind(event), Kind::Access(access) if access.before_later)
    }

    fn ids(&self) -> impl Iterator<Item = EventId> + use<> {
        (0..self.events.len()).map(EventId::new)
    }

    /// The events of the thread that `event` creates or joins.
    fn events_of_child(&self, event: EventId) -> impl Iterator<Item = EventId> {
        let child = match self.kind(event) {
            Kind::Spawn(thread) | Kind::Join(thread) => Some(thread),
            _ => None,
        };
        let all = if child.is_some() { self.events.len() } else { 0 };
        self.ids().take(all).filter(move |e| self.events[e.index()].thread == child)
    }

    /// The other events of the atomic block of `event`.
    fn block_mates(&self, event: EventId) -> impl Iterator<Item = EventId> {
        let block = self.events[event.index()].atomic_block;
        let all = if block.is_some() { self.events.len() } else { 0 };
        let mate = move |&e: &EventId| {
            e != event && !self.external(e, event) && self.events[e.index()].atomic_block == block
        };
        self.ids().take(all).filter(mate)
    }

    /// The paper's NoReorder and its membar rules, for `a` before `b` in one thread.
    fn no_reorder(
        &self,
        a: EventId,
        b: EventId,
        fences: Pairs,
        same_address: bool,
    ) -> Option<Rule> {
        match (self.kind(a), self.kind(b)) {
            (_, Kind::Spawn(_)) => Some(Rule::Create),
            (Kind::Join(_), _) => Some(Rule::Join),
            (Kind::Access(a), Kind::Access(b)) => match self.model.keeps(a, b, same_address) {
                Some(Kept::ByModel | Kept::SameAddress) => Some(Rule::ProgramOrder),
                Some(_) => Some(Rule::MemoryOrder),
                None => fences.meets(a.pairs_with(b)).then_some(Rule::Fence),
            },
            _ => None,
        }
    }
}

/// Runs the rules to their fixpoint.
#[expect(clippy::just_underscores_and_digits, reason = "ascent names each wildcard so")]
pub(crate) fn run(facts: &Facts) -> Ruling {
    use Dependency::{Address, Control};
    let full = facts.rules == RuleSet::Full;
    let keeps_dependencies = full && facts.model.keeps_dependencies();
    // Every other model keeps a load before the stores that depend on it.
    let thin_air = full && facts.model.forbids_thin_air();

    let derived = ascent_run! {
        relation step(EventId, EventId, Pairs) = facts.steps.clone();
        relation at(EventId, LocationId) = facts.at.clone();
        relation reads_from(EventId, EventId, LocationId) = facts.reads_from.clone();
        relation update(EventId, EventId) = if full { facts.updates.clone() } else { Vec::new() };
        relation depends(EventId, EventId, Dependency) = facts.depends.clone();

        /// The first dominates the second, with these fences on every path between them.
        relation dominates(EventId, EventId, Pairs);
        /// The first runs before the second in one thread.
        relation precedes(EventId, EventId, Pairs);
        /// The same, for two accesses to one location.
        relation precedes_at(EventId, EventId, LocationId);
        relation store_at(EventId, LocationId);
        /// The rule puts the first before the second.
        relation ordered(EventId, EventId, Rule);
        /// Must happen before: the transitive closure of `ordered`.
        relation before(EventId, EventId);
        /// The rule shows that the second store overwrites the first.
        relation overwritten_by(EventId, EventId, LocationId, Rule);
        /// Coherence order, as far as it is known.
        relation coherence(EventId, EventId, LocationId);
        /// The load reads the store or one that overwrites it.
        relation sees(EventId, EventId, LocationId, Rule);
        /// The load does not read the store.
        relation must_not_read_from(EventId, EventId);
        /// One dependency or reads-from, and a chain of them.
        relation feeds(EventId, EventId, Rule);
        relation justifies(EventId, EventId);

        // Order inside one thread.
        dominates(a, b, fences) <-- step(a, b, fences);
        dominates(a, c, first.union(*second)) <-- dominates(a, b, first), step(b, c, second);
        precedes(a, b, fences) <-- dominates(a, b, fences), if facts.sequenced(*a, *b);
        precedes(a, b, fences) <-- depends(a, b, Dependency::Address), dominates(a, b, fences);
        precedes_at(a, b, x) <-- precedes(a, b, _), at(a, x), at(b, x);
        store_at(s, x) <-- at(s, x), if facts.writes(*s);
        ordered(a, b, rule) <--
            precedes(a, b, fences), if let Some(rule) = facts.no_reorder(*a, *b, *fences, false);
        ordered(a, b, rule) <--
            precedes_at(a, b, _), if let Some(rule) = facts.no_reorder(*a, *b, Pairs::NONE, true);

        // Order between threads.
        ordered(spawn, e, Rule::Create) <--
            for spawn in facts.ids(), if matches!(facts.kind(spawn), Kind::Spawn(_)),
            for e in facts.events_of_child(spawn);
        ordered(e, join, Rule::Join) <--
            for join in facts.ids(), if matches!(facts.kind(join), Kind::Join(_)),
            for e in facts.events_of_child(join);
        ordered(s, l, Rule::ReadsFrom) <-- reads_from(l, s, _), if facts.external(*s, *l);
        ordered(l, later, Rule::Overwrite) <-- reads_from(l, s, x), coherence(s, later, x), if l != later;
        before(a, b) <-- ordered(a, b, _);
        before(a, c) <-- ordered(a, b, _), before(b, c);

        // Coherence order.
        coherence(a, b, x) <-- overwritten_by(a, b, x, _);
        ordered(a, b, rule) <-- overwritten_by(a, b, _, rule);
        coherence(a, b, x) <-- before(a, b), if facts.writes(*a), store_at(a, x), store_at(b, x);
        overwritten_by(a, b, x, Rule::Case) <-- for (a, b, x) in &facts.coherence;
        overwritten_by(first, s, x, Rule::Initial) <--
            store_at(first, x), if facts.kind(*first) == Kind::Initial, store_at(s, x), if s != first;
        overwritten_by(s, next, x, Rule::OwnStore) <--
            reads_from(l, s, x), precedes_at(l, next, x), if facts.writes(*next);
        overwritten_by(seen, s, x, rule) <--
            sees(l, seen, x, rule), reads_from(l, s, x), if seen != s && (full || *rule == Rule::OwnStore);
        sees(l, s, x, Rule::OwnStore) <-- precedes_at(s, l, x), if facts.writes(*s) && facts.reads(*l);
        sees(l, s, x, Rule::Observed) <--
            before(s, l), if facts.writes(*s) && facts.reads(*l) && s != l, store_at(s, x), at(l, x);
        sees(l, s, x, Rule::Observed) <--
            reads_from(earlier, s, x), if full, precedes_at(earlier, l, x), if facts.reads(*l);

        // Atomicity.
        ordered(l, s, Rule::Atomicity) <-- update(l, s), if l != s;
        overwritten_by(old, s, x, Rule::Atomicity) <-- update(l, s), reads_from(l, old, x);
        overwritten_by(s, other, x, Rule::Atomicity) <--
            update(l, s), reads_from(l, old, x), coherence(old, other, x), if other != s;
        overwritten_by(other, old, x, Rule::Atomicity) <--
            update(l, s), reads_from(l, old, x), coherence(other, s, x), if other != old;
        ordered(mate, e, Rule::AtomicBlock) <--
            before(a, e), if full && facts.external(*a, *e), for mate in facts.block_mates(*a);
        ordered(e, mate, Rule::AtomicBlock) <--
            before(e, b), if full && facts.external(*e, *b), for mate in facts.block_mates(*b);

        // ARMv8.
        ordered(l, e, Rule::Dependency) <--
            depends(l, e, how), if keeps_dependencies && (*how == Address || facts.writes(*e));
        ordered(l, s, Rule::Dependency) <--
            depends(l, e, Dependency::Address), if keeps_dependencies, precedes(e, s, _), if facts.writes(*s);
        ordered(l, next, Rule::Dependency) <--
            depends(l, s, how), if keeps_dependencies && *how != Control,
            reads_from(next, s, _), if !facts.external(*s, *next);
        ordered(l, next, Rule::Dependency) <--
            update(l, s), if keeps_dependencies,
            reads_from(next, s, _), if !facts.external(*s, *next) && facts.acquires(*next);
        ordered(first, later, Rule::SameAddressLoads) <--
            precedes_at(first, second, x), if keeps_dependencies && facts.reads(*first),
            reads_from(second, s, x), coherence(s, later, x), if facts.external(*second, *later);

        // No value justifies itself.
        feeds(l, e, Rule::NoThinAir) <--
            depends(l, e, how), if thin_air && (*how != Control || facts.writes(*e));
        feeds(s, l, Rule::ReadsFrom) <-- reads_from(l, s, _), if thin_air;
        justifies(a, b) <-- feeds(a, b, _);
        justifies(a, c) <-- feeds(a, b, _), justifies(b, c);

        // The paper's rules 5 and 6: each names a choice that would close a cycle at once.
        must_not_read_from(l, s) <--
            before(l, s), if facts.reads(*l) && facts.external(*l, *s), store_at(s, x), at(l, x);
        must_not_read_from(l, s) <-- precedes_at(l, s, _), if facts.reads(*l) && facts.writes(*s);
        must_not_read_from(l, s) <-- sees(l, later, x, _), coherence(s, later, x);
        must_not_read_from(l, s) <-- update(other, _), reads_from(other, s, x), at(l, x), update(l, _), if l != other;
    };

    let cyclic = |closure: &[(EventId, EventId)]| closure.iter().any(|(a, b)| a == b);
    if cyclic(&derived.before) {
        Ruling::Impossible(first_cycle(facts.events.len(), &derived.ordered))
    } else if cyclic(&derived.justifies) {
        Ruling::Impossible(first_cycle(facts.events.len(), &derived.feeds))
    } else {
        Ruling::Possible(Deductions {
            must_not_read_from: derived.must_not_read_from,
            coherence: derived.coherence.into_iter().map(|(a, b, _)| (a, b)).collect(),
        })
    }
}
