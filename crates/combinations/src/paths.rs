//! Which steps must have run, and which cannot have, given those that did.

use std::cmp::Reverse;

use crate::agenda::Question;
use crate::outline::{Effect, Form, StepId, TermId};
use crate::scenario::{Conflict, FrameId, Outcome, Scenario, Site};

impl Scenario<'_> {
    /// Takes it that `site` ran. A contradiction shows when the scenario is next settled.
    pub fn run(&mut self, site: Site) {
        if !self.frames[site.0.index()].ran.put(site.1.index()) {
            self.mark_stale(site.0);
            self.on_run(site, 0);
        }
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
        match self.frame(frame).outline.finish {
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
        let (first, last) = (frame.steps.start().index(), frame.steps.end().index());
        let (steps, ran) = (&frame.outline.steps, &frame.ran);
        let reach = ran.maximum().unwrap_or(first);

        let mut alive = vec![false; last + 1];
        let mut floor = first;
        for at in first..=last {
            let entered = |from: &StepId| from.index() >= floor && alive[from.index()];
            alive[at] =
                !frame.out.contains(at) && (at == first || steps[at].previous.iter().any(entered));
            if ran.contains(at) {
                if !alive[at] {
                    return Err(Conflict((id, StepId::new(at))));
                }
                floor = at;
            }
        }

        let mut furthest = vec![0; reach + 1];
        let mut ceiling = reach;
        for at in (first..reach).rev() {
            let onward = steps[at].next.iter().map(|to| to.index());
            let onward = onward.filter(|&to| to <= ceiling && alive[to]).max();
            alive[at] &= onward.is_some();
            furthest[at] = onward.filter(|_| alive[at]).unwrap_or(0);
            if ran.contains(at) {
                ceiling = at;
            }
        }

        let (mut newly_ran, mut jump) = (Vec::new(), 0);
        for at in first..reach {
            if alive[at] && jump <= at && !ran.contains(at) {
                newly_ran.push(Reverse(at));
            }
            jump = jump.max(furthest[at]);
        }
        newly_ran.sort_unstable();
        for at in (first..=last).filter(|&at| !alive[at]) {
            if !self.is_out((id, StepId::new(at))) {
                self.on_out((id, StepId::new(at)));
            }
        }
        newly_ran.iter().for_each(|at| self.frames[id.index()].ran.insert(at.0));
        let mut distance = 0;
        for Reverse(at) in newly_ran {
            let questions = self.agenda.len();
            self.on_run((id, StepId::new(at)), distance / 2);
            distance = distance.saturating_add((self.agenda.len() > questions).into());
        }
        Ok(())
    }

    fn on_out(&mut self, (frame, step): Site) {
        self.frames[frame.index()].out.insert(step.index());
        let outline = self.frame(frame).outline;
        for &next in outline.step(step).next.iter().filter(|s| outline.step(**s).previous.len() > 1)
        {
            let terms = outline.step(next).terms.clone().map(TermId::new);
            let merges = terms.filter(|&term| matches!(outline.term(term).form, Form::Merge(_)));
            if self.frames[frame.index()].steps.contains(&next) {
                self.stale_slots.extend(merges.map(|term| (frame, term)));
            }
        }
    }

    /// Raises what a step that ran implies, at `distance` from the step that showed it.
    fn on_run(&mut self, site: Site, distance: u16) {
        let (frame, step) = (site.0, self.step(site));
        let outline = self.frame(frame).outline;
        for term in step.terms.clone().map(TermId::new) {
            if outline.term(term).constrains || self.values.contains_key(&(frame, term)) {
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
