//! Which steps must have run, and which cannot have, given those that did.

use std::ops::RangeInclusive;

use crate::agenda::Question;
use crate::scenario::{Conflict, FrameId, Outcome, Scenario, Site};
use crate::ssa::{Effect, Form, StepId, TermId};

/// This many steps that raise questions share a rank, so that neighbours compete on their cost.
const QUESTIONS_PER_RANK: u16 = 2;

impl Scenario<'_> {
    /// Takes it that `site` ran. A contradiction shows when the scenario is next settled.
    pub fn run(&mut self, site: Site) {
        let frame = &mut self.frames[site.0.index()];
        if !frame.ran.put(site.1.index()) {
            if site.1 != *frame.steps.start() {
                frame.earliest = Some(frame.earliest.map_or(site.1, |step| step.min(site.1)));
            }
            self.mark_stale(site.0);
            self.on_run(site, 0);
        }
    }

    /// The steps of a frame that are looked at. All that ran lie inside, except perhaps the entry.
    /// Nothing is concluded of the others, which only leaves more executions possible.
    pub fn window(&self, id: FrameId) -> RangeInclusive<usize> {
        let frame = self.frame(id);
        let (first, last) = (frame.steps.start().index(), frame.steps.end().index());
        if frame.parent.is_some() {
            return first..=last;
        }
        let earliest = frame.earliest.map_or(first, StepId::index);
        let reach = frame.ran.maximum().unwrap_or(first);
        earliest.saturating_sub(self.horizon)..=reach.saturating_add(self.horizon).min(last)
    }

    /// Takes it that `site` did not run.
    pub fn exclude(&mut self, site: Site) {
        if !self.is_out(site) {
            self.mark_stale(site.0);
            self.on_out(site);
        }
    }

    /// Takes it that the thread of `frame` has ended.
    pub fn finish(&mut self, frame: FrameId) {
        match self.frame(frame).ssa.finish {
            Some(finish) => self.run((frame, finish)),
            None => self.exclude((frame, StepId(0))),
        }
    }

    /// The steps from which `merge` can have been reached.
    pub fn ways_into(&self, (frame, merge): Site) -> impl Iterator<Item = Site> {
        let ways = self.step((frame, merge)).previous.iter().map(move |&way| (frame, way));
        ways.filter(|&way| !self.is_out(way))
    }

    fn mark_stale(&mut self, frame: FrameId) {
        if !self.stale_frames.contains(&frame) {
            self.stale_frames.push(frame);
        }
    }

    /// Closes what ran and what did not in one frame. Steps are in topological order, so a path
    /// passes through a step exactly when none of its edges jumps over it.
    pub fn close_paths(&mut self, id: FrameId) -> Outcome {
        let frame = self.frame(id);
        let (entry, (first, last)) = (frame.steps.start().index(), self.window(id).into_inner());
        let (steps, ran) = (&frame.ssa.steps, &frame.ran);
        let reach = ran.maximum().unwrap_or(first);

        // Indexed from `first`. A path may come from any step before the window.
        let mut alive = vec![false; last + 1 - first];
        let (mut floor, mut jump) = (entry, first);
        for at in first..=last {
            let ways =
                steps[at].previous.iter().map(|from| from.index()).filter(|&from| from >= floor);
            let from_outside = ways.clone().any(|from| from < first);
            let entered =
                at == entry || from_outside || ways.clone().any(|from| alive[from - first]);
            alive[at - first] = entered && !frame.out.contains(at);
            if from_outside {
                jump = at;
            }
            if ran.contains(at) {
                if !alive[at - first] {
                    return Err(Conflict((id, StepId::new(at))));
                }
                floor = at;
            }
        }

        let mut furthest = vec![0; reach - first];
        let mut ceiling = reach;
        for at in (first..reach).rev() {
            let onward = steps[at].next.iter().map(|to| to.index());
            let onward = onward.filter(|&to| to <= ceiling && alive[to - first]).max();
            alive[at - first] &= onward.is_some();
            furthest[at - first] = onward.filter(|_| alive[at - first]).unwrap_or(0);
            if ran.contains(at) {
                ceiling = at;
            }
        }

        let mut newly_ran = Vec::new();
        for at in first..reach {
            if alive[at - first] && jump <= at && !ran.contains(at) {
                newly_ran.push(at);
            }
            jump = jump.max(furthest[at - first]);
        }
        for at in (first..=last).filter(|&at| !alive[at - first]) {
            if !self.is_out((id, StepId::new(at))) {
                self.on_out((id, StepId::new(at)));
            }
        }
        newly_ran.iter().for_each(|&at| self.frames[id.index()].ran.insert(at));
        let mut distance = 0;
        for at in newly_ran.into_iter().rev() {
            let questions = self.agenda.len();
            self.on_run((id, StepId::new(at)), distance / QUESTIONS_PER_RANK);
            distance = distance.saturating_add((self.agenda.len() > questions).into());
        }
        Ok(())
    }

    fn on_out(&mut self, (frame, step): Site) {
        self.frames[frame.index()].out.insert(step.index());
        let ssa = self.frame(frame).ssa;
        for &next in ssa.step(step).next.iter().filter(|s| ssa.step(**s).previous.len() > 1) {
            let terms = ssa.step(next).terms.clone().map(TermId::new);
            let merges = terms.filter(|&term| matches!(ssa.term(term).form, Form::Merge(_)));
            if self.frames[frame.index()].steps.contains(&next) {
                self.stale_slots.extend(merges.map(|term| (frame, term)));
            }
        }
    }

    /// Raises what a step that ran implies, at `distance` from the step that showed it.
    fn on_run(&mut self, site: Site, distance: u16) {
        let (frame, step) = (site.0, self.step(site));
        let ssa = self.frame(frame).ssa;
        for term in step.terms.clone().map(TermId::new) {
            if ssa.term(term).constrains || self.values.contains_key(&(frame, term)) {
                self.stale_slots.push((frame, term));
            }
        }
        if let Some(guard) = step.guard {
            self.want(self.slot(frame, guard), distance);
        }
        if self.ways_into(site).count() > 1 {
            self.ask(Question::Path(site), distance);
        }
        if let Effect::Join(thread) = step.effect {
            self.joined.insert(thread);
            let instance = self.instances(thread).next();
            instance.into_iter().for_each(|instance| self.finish(instance));
        }
    }
}
