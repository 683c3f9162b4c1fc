//! What is learned from two accesses that nothing orders.

use super::builder::Reading;
use super::revisit::Past;
use super::tree::NodeId;
use super::walk::Walk;
use crate::graph::Source;
use crate::interpreter::{Access, Answer, Part, Question, Reliance, Role, ThreadId, Value};
use crate::knowledge::Lesson;
use crate::sets::EventId;

/// The pieces of a copy may have any size and order, which only a race can show.
const RACING_COPY: &str = "a copy or a fill that races with another access";

impl Walk<'_, '_> {
    fn note_racing_load(&mut self, access: &Access) {
        if access.is_unsequenced && !self.builder.interpreter.knowledge.is_contested(access.pc) {
            self.builder.lessons.push(Lesson::Contested(access.pc));
        }
    }

    fn note_racing_copy(&mut self, access: &Access) {
        let interpreter = &mut self.builder.interpreter;
        interpreter.findings.note_inexact(access.pc.span(interpreter.program), RACING_COPY);
    }

    /// Whether a store with a rank above `least` is a piece of a copy.
    fn has_pieces_after(&self, access: &Access, least: u32) -> bool {
        let graph = &self.builder.graph;
        graph.location(access.location).stores[least as usize..]
            .iter()
            .any(|&it| graph[it].label.is_bulk)
    }

    /// Notes a load that has these `readings`.
    pub(super) fn note_load(&mut self, access: &Access, readings: &[Reading]) {
        self.note_use(access, false);
        let oldest = readings[readings.len() - 1].0;
        if oldest < readings[0].0 {
            self.note_racing_load(access);
            if access.part == Part::Bulk || self.has_pieces_after(access, oldest) {
                self.note_racing_copy(access);
            }
        }
    }

    /// Notes a store that has these `places`, and this `past`.
    pub(super) fn note_store(
        &mut self,
        (thread, node): (ThreadId, NodeId),
        (access, value): (&Access, Value),
        places: &[u32],
        past: &Past,
    ) {
        let child = self.builder.child(node, Answer::default());
        let label = self.builder.tree.label_of(child);
        if label.is_settled {
            return;
        }
        let (graph, mut racing) = (&self.builder.graph, smallvec::SmallVec::<[EventId; 8]>::new());
        let recent = graph
            .location(access.location)
            .accesses
            .iter()
            .rev()
            .take_while(|&&id| !graph.is_settled(id));
        let mut has_other_writer = false;
        for &id in recent.filter(|id| id.thread != thread) {
            has_other_writer |= graph[id].is_store();
            racing.extend((!graph[id].is_store() && !past.contains(id)).then_some(id));
        }
        // Giving up a lock that another thread holds changes what that one's unlock does.
        let frees_other = matches!(access.role, Role::Unlock { .. })
            && graph.events(thread).last().is_some_and(|load| {
                load.value.bits == espalier_ir::LOCKED.into()
                    && matches!(load.source, Source::Event(it) if it.thread != thread)
            });
        self.note_use(access, frees_other);
        if has_other_writer {
            self.builder.observe(access.location, Reliance::SoleWriter);
        }
        if self.builder.model.allows_load_buffering() {
            for (load, race) in self.builder.load_buffering_races((thread, past), &label, value) {
                racing.push(load);
                if !self.guesses.of(race.0).contains(&race.1) && !self.outcome.races.contains(&race)
                {
                    self.outcome.races.push(race);
                }
            }
        }
        let oldest = places.last().map(|rank| rank - 1).filter(|_| places.len() > 1);
        let mut is_torn =
            oldest.is_some_and(|oldest| label.is_bulk || self.has_pieces_after(access, oldest));
        for load in racing {
            let Question::Load(other) = *self.builder.question_of(load) else { continue };
            self.note_racing_load(&other);
            is_torn |= label.is_bulk || other.part == Part::Bulk;
        }
        if is_torn {
            self.note_racing_copy(access);
        }
    }

    /// Notes an access that could tell that a lock is held. The first one of its word only sets that up.
    fn note_use(&mut self, access: &Access, is_misuse: bool) {
        let graph = &self.builder.graph;
        let is_used = graph.location(access.location).accesses.last().is_some();
        let is_alone = graph.log.last().is_none_or(|&last| graph.is_alone_after(last));
        let inspects =
            !access.is_blind_to_locking() && (is_used || !matches!(access.role, Role::Plain));
        if !is_alone && (is_misuse || inspects) {
            self.builder.observe(access.location, Reliance::OpaqueLock);
        }
    }
}
