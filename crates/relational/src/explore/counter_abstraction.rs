//! Counter abstraction: instances leave the environment to act, and may join it again.
//!
//! Putting a member in the environment only forgets things, so any rule for when to do it is sound.
//! The rules here aim to keep as members just the instances that are special, such as a lock's
//! holder.

use super::step::{Arrival, Mover};
use super::{Explorer, Key, Local, LocalId, Member, State, Stop};

use crate::facts::{Facts, Growing};
use crate::meter::COPIES_PER_STEP;
use crate::slice::Template;
use crate::term::Slot;

/// A state has at most this many members from the environment, apart from the one in focus. Each
/// multiplies the states.
const MOST_MEMBERS: usize = 3;
/// How many entries back to look for one that a run of steps has come round to. Each new state pays
/// for the walk.
const ANCESTORS: usize = 256;
/// Making a successor and recording it take a step each.
const STEPS_PER_ARRIVAL: usize = 2;

impl<'a> Explorer<'a> {
    fn local(&self, id: LocalId) -> &Local {
        &self.found.locals[id]
    }

    fn template(&self, id: LocalId) -> &'a Template {
        &self.slice.templates[self.local(id).template]
    }

    /// The slots before this one are the templates' own; those after it are lent to the
    /// environment.
    fn focus_slot(&self) -> Slot {
        Slot::instance(self.slice.templates.len())
    }

    pub(super) fn expand(&mut self, state: State, index: usize) -> Result<(), Stop> {
        if state.key.members.iter().any(|member| self.may_have_duplicate(&state, member)) {
            self.rest(state, None, index);
            return Ok(());
        }
        for position in 0..state.key.members.len() {
            let mut others = state.clone();
            let member = others.key.members.remove(position);
            self.advance(others, member, index)?;
        }
        let is_free = |slot: &Slot| state.key.members.iter().all(|member| member.slot != *slot);
        let focus = self.focus_slot();
        let lent = (focus.0 + 1..).map(Slot).find(is_free).expect("there are few members");
        for &local in &state.environment {
            let member = Member { local, slot: lent };
            self.advance(self.without_one_of(&state, member), member, index)?;
            let fails = self.template(local).can_fail;
            if self.options.focus && self.local(local).node == 0 && is_free(&focus) && fails {
                let member = Member { local, slot: focus };
                let mut focused = self.without_one_of(&state, member);
                focused.key.members.push(member);
                self.rest(focused, None, index);
            }
        }
        Ok(())
    }

    /// Takes an instance out of the environment: its registers are known, but it is not yet a
    /// member.
    fn without_one_of(&self, state: &State, member: Member) -> State {
        let mut state = state.clone();
        let mut registers = self.summaries[&member.local].0.facts.clone();
        registers.relocate(Slot::OWN, member.slot);
        state.facts.extend(registers);
        if !self.template(member.local).many {
            state
                .environment
                .retain(|&other| self.local(other).template != self.local(member.local).template);
        }
        state
    }

    /// Lets `member` run to its next pause, among `others`.
    fn advance(&mut self, others: State, member: Member, index: usize) -> Result<(), Stop> {
        let reports = !self.options.focus || member.slot <= self.focus_slot();
        let mover = Mover { local: member.local, slot: member.slot, reports };
        for arrival in self.step(&others, mover)? {
            self.meter.charge(STEPS_PER_ARRIVAL + others.environment.len() / COPIES_PER_STEP)?;
            if let Some(state) = self.after(&others, member.slot, arrival)? {
                self.rest(state, Some(member.slot), index);
            }
        }
        Ok(())
    }

    /// The state in which a step ends, unless no execution that matters gets there.
    fn after(
        &mut self,
        others: &State,
        slot: Slot,
        arrival: Arrival,
    ) -> Result<Option<State>, Stop> {
        let Arrival { point, cells, local, mut facts } = arrival;
        let (mut members, mut environment) =
            (others.key.members.clone(), others.environment.clone());
        environment.retain(|&other| {
            let other = self.local(other);
            !point.joined.contains(&other.template) && point.tallies.allow(other)
        });
        facts.retain(|var| {
            var.slot != Slot::ENVIRONMENT
                && !self.counters.has(var)
                && (local.is_some() || var.slot != slot)
        });
        let bases = self.counters.bases(&point.tallies, local.is_none())?;
        match local {
            Some(local) => members.push(Member { local, slot }),
            // The instance in focus is the one that fails, and this one has not.
            None if slot == self.focus_slot() => return Ok(None),
            None => {}
        }
        for template in point.started {
            let (local, slot) = (self.entry_of(template), Slot::instance(template));
            if self.slice.templates[template].pooled {
                self.admit(&mut environment, local, Facts::top(self.options.domain));
            } else if members.iter().all(|member| member.slot != slot) {
                members.push(Member { local, slot });
            } else {
                // No execution starts this thread twice.
                return Ok(None);
            }
        }
        Ok(Some(State { key: Key { cells, bases, members }, environment, facts }))
    }

    /// Puts in the environment the members that belong there, and records the state.
    fn rest(&mut self, mut state: State, moved: Option<Slot>, from: usize) {
        state.key.members.sort_by_key(|member| member.slot);
        for member in self.borrowed(&state.key).collect::<Vec<_>>() {
            let twins = self.borrowed(&state.key).filter(|other| other.local == member.local);
            let has_moved = moved == Some(member.slot);
            if twins.count() > 1 || has_moved && self.can_be_followed(&state.key, member, from) {
                self.shared_locals.entry(member.local).or_default().insert(state.key.cells.clone());
            }
            if self.may_have_duplicate(&state, &member)
                || has_moved && self.borrowed(&state.key).count() > MOST_MEMBERS
            {
                let mut registers = state.facts.clone();
                self.found.lost_relations |=
                    self.template(member.local).can_fail && registers.relates(member.slot);
                registers.retain(|var| var.slot == member.slot);
                registers.relocate(member.slot, Slot::OWN);
                state.facts.retain(|var| var.slot != member.slot);
                state.key.members.retain(|other| *other != member);
                self.admit(&mut state.environment, member.local, registers);
            }
        }
        self.reach(state, from);
    }

    fn admit(&mut self, environment: &mut Vec<LocalId>, local: LocalId, registers: Facts) {
        if let Err(position) = environment.binary_search(&local) {
            environment.insert(position, local);
        }
        if let Some((summary, grown)) = self.summaries.get_mut(&local) {
            if summary.add(&registers, true, &self.thresholds) {
                *grown = self.clock;
            }
        } else {
            self.summaries.insert(local, (Growing::new(registers), 0));
        }
    }

    /// The members that came from the environment and may go back.
    fn borrowed<'k>(&self, key: &'k Key) -> impl Iterator<Item = Member> + use<'k> {
        let focus = self.focus_slot();
        key.members.iter().copied().filter(move |member| member.slot > focus)
    }

    /// Whether other instances are known to share the member's local state.
    fn may_have_duplicate(&mut self, state: &State, member: &Member) -> bool {
        if member.slot <= self.focus_slot() {
            return false;
        }
        let shared_when = self.shared_locals.get(&member.local);
        if state.environment.binary_search(&member.local).is_ok()
            || shared_when.is_some_and(|all| all.contains(&state.key.cells))
        {
            return true;
        }
        let coarsely = self.options.coarse && shared_when.is_some();
        self.found.was_coarse |= coarsely;
        coarsely
    }

    /// Whether the member's coming has left no trace, so that others could follow it one by one.
    fn can_be_followed(&self, key: &Key, member: Member, from: usize) -> bool {
        let rest = || key.members.iter().filter(|other| **other != member);
        let parent = |&index: &usize| (index > 0).then(|| self.found.entries[index].parent);
        let ancestors = std::iter::successors(Some(from), parent).take(ANCESTORS);
        let mut keys = ancestors.filter_map(|index| self.found.entries.get_index(index));
        self.local(member.local).shares.iter().all(|share| *share == 0)
            && keys.any(|(earlier, _)| {
                earlier.members.iter().eq(rest())
                    && (&earlier.cells, &earlier.bases) == (&key.cells, &key.bases)
            })
    }
}
