//! Refutes a scenario by cases: answers one question at a time, and drops each partial combination
//! as soon as its values or its ordering are impossible.

use espalier_budget::{Budget, Spent};
use espalier_domains::Value;
use espalier_feasibility::{Deductions, Oracle, RuleSet, Ruling};
use espalier_memory_model::Model;
use espalier_thread_graph::ThreadId;
use espalier_verdict::Note;
use rustc_hash::FxHashMap;

use crate::agenda::{Pending, Question};
use crate::choices::Choice;
use crate::deductions::{drop_refuted, follow_leads, unordered_stores};
use crate::events::Events;
use crate::explain::Record;
use crate::scenario::{Conflict, Scenario, Site, Source};
use crate::ssa::StepId;

/// How many of the most urgent questions are weighed against each other. Listing the answers of
/// each takes work.
const SHORTLIST: usize = 24;

/// A scenario with this many choices is left standing. Each choice is a level of recursion.
const MAX_CHOICES: usize = 160;
/// Work is counted in values copied. A case copies the rest of its scenario too.
const WORK_PER_CASE: usize = 20;
/// Setting up the rules takes this much, however few the events.
const WORK_PER_RULING: usize = 300;
/// The rules derive orders between pairs of events, so their work grows with the pairs.
const WORK_PER_PAIR: usize = 3;
/// Looking up the stores or paths that may answer a question.
const WORK_PER_QUESTION: usize = 10;
/// Testing whether one of them fits.
const WORK_PER_ANSWER: usize = 4;
/// The cheapest question is asked first. Each answer is a case to refute, and a repetition as bad.
const COST_OF_CASE: i32 = 2;
/// A rank further from the property is as bad as one more case.
const COST_OF_RANK: i32 = 2;
/// A choice of path that feeds and selects nothing seldom refutes, so it waits four ranks.
const COST_OF_IDLE: i32 = 8;

/// Why a scenario was not refuted.
#[derive(Clone)]
pub(crate) enum Failure {
    /// This combination is possible as far as can be told. With more repetitions it might not be.
    Survives {
        combination: Vec<Note>,
        capped: bool,
    },
    /// The allowance of work is used up.
    OutOfSteps,
    Spent(Spent),
}

/// A question, and the answers to it that are still possible.
pub(crate) struct Fork<'a> {
    pub pending: Option<Pending>,
    pub choices: Vec<Choice<'a>>,
}

enum Progress<'a> {
    Refuted,
    Changed,
    Fork(Fork<'a>),
}

pub(crate) struct Refuter<'r> {
    pub model: Model,
    pub rules: RuleSet,
    pub oracle: &'r dyn Oracle,
    pub budget: &'r Budget,
    /// The most [`Scenario::repetitions`] that a choice may lead to.
    pub repetitions: usize,
    /// The work done so far, and the amount at which to give up. A unit is about 100 ns.
    pub work: usize,
    pub limit: usize,
    /// Whether a case has had a repetition, and a second limit that holds from then on.
    pub has_repeated: bool,
    pub limit_once_repeated: usize,
    /// How often a step's question has ended a case. Such questions are asked first.
    pub activity: FxHashMap<(ThreadId, StepId), u32>,
    /// Present if the proof is to be explained.
    pub record: Option<Record>,
}

impl Refuter<'_> {
    /// Shows that no execution contains `scenario`.
    pub fn refute(&mut self, mut scenario: Scenario) -> Result<(), Failure> {
        loop {
            self.budget.check().map_err(Failure::Spent)?;
            self.has_repeated |= scenario.repetitions() > 0;
            if self.work > self.limit.min(self.repetition_limit()) {
                return Err(Failure::OutOfSteps);
            }
            match self.advance(&mut scenario)? {
                Progress::Refuted => return Ok(()),
                Progress::Changed => {}
                Progress::Fork(Fork { pending, choices }) => {
                    return choices.iter().try_for_each(|choice| {
                        let mut case = scenario.clone();
                        self.work += WORK_PER_CASE + case.values.len();
                        case.choose(pending.as_ref(), choice);
                        self.refute(case)
                    });
                }
            }
        }
    }

    pub fn repetition_limit(&self) -> usize {
        if self.has_repeated { self.limit_once_repeated } else { usize::MAX }
    }

    /// Draws the cheapest conclusion that is left.
    fn advance<'a>(&mut self, scenario: &mut Scenario<'a>) -> Result<Progress<'a>, Failure> {
        if let Err(Conflict(site)) = scenario.settle(&mut self.work) {
            self.blame(scenario, scenario.sources.last().map_or(site, |&(load, _)| load));
            self.record.iter_mut().for_each(|record| record.conflict(scenario));
            return Ok(Progress::Refuted);
        }
        let mut forks = self.forks(scenario);
        if scenario.admit_writers(forks.iter().filter_map(|fork| fork.pending)) {
            return Ok(Progress::Changed);
        }
        if let Some(progress) = self.force(scenario, &forks) {
            return Ok(progress);
        }
        let (events, deductions) = match self.rule_on(scenario) {
            (events, Ruling::Possible(deductions)) => (events, deductions),
            (events, Ruling::Impossible(cycle)) => {
                cycle
                    .iter()
                    .for_each(|(event, _)| self.blame(scenario, events.sites[event.index()]));
                self.record.iter_mut().for_each(|record| record.cycle(scenario, &events, &cycle));
                return Ok(Progress::Refuted);
            }
        };
        drop_refuted(&mut forks, &events, &deductions);
        if let Some(progress) = self.force(scenario, &forks) {
            return Ok(progress);
        }
        if follow_leads(scenario, &events) {
            return Ok(Progress::Changed);
        }
        if scenario.sources.len() < MAX_CHOICES {
            let open = forks.iter().enumerate().filter(|(_, fork)| self.may_split(scenario, fork));
            if let Some((best, _)) = open.min_by_key(|(_, fork)| self.cost(scenario, fork)) {
                return Ok(Progress::Fork(forks.swap_remove(best)));
            }
            if let Some(progress) = self.last_resort(scenario, &forks, &events, &deductions) {
                return Ok(progress);
            }
        }
        let capped = scenario.sources.iter().any(|&(_, source)| source == Source::Joined);
        Err(Failure::Survives { combination: scenario.describe_choices(), capped })
    }

    fn rule_on(&mut self, scenario: &Scenario) -> (Events, Ruling) {
        let events = Events::of(scenario, self.model, self.rules);
        let steps: usize = scenario.frames.iter().map(|frame| frame.ran.count_ones(..)).sum();
        self.work += WORK_PER_RULING + steps + WORK_PER_PAIR * events.sites.len().pow(2);
        let ruling = self.oracle.rule_on(&events.facts);
        (events, ruling)
    }

    /// The most urgent questions with their answers. Those that cannot be answered leave the agenda.
    fn forks<'a>(&mut self, scenario: &mut Scenario<'a>) -> Vec<Fork<'a>> {
        let mut agenda = std::mem::take(&mut scenario.agenda);
        agenda.sort_by_key(|pending| self.urgency(scenario, pending));
        let mut forks = Vec::new();
        agenda.retain(|&pending| {
            // The paper looks at a load's own thread and at that of the store it reads, no further.
            let too_far = self.rules == RuleSet::Paper && pending.urgency.hops > 1;
            if too_far && !matches!(pending.question, Question::Creator(_))
                || forks.len() == SHORTLIST
            {
                return true;
            }
            let Some(choices) = scenario.choices(pending.question) else { return false };
            self.work += WORK_PER_QUESTION + WORK_PER_ANSWER * choices.len();
            forks.push(Fork { pending: Some(pending), choices });
            true
        });
        scenario.agenda = agenda;
        forks
    }

    /// Acts on the questions that have at most one answer. An answer that adds a repetition changes
    /// the answers to others, so it is taken alone.
    fn force<'a>(
        &mut self,
        scenario: &mut Scenario<'a>,
        forks: &[Fork<'a>],
    ) -> Option<Progress<'a>> {
        if let Some(pending) =
            forks.iter().find(|fork| fork.choices.is_empty()).and_then(|f| f.pending)
        {
            self.blame(scenario, site_of(pending.question));
            self.explain_rejected(scenario, pending);
            self.record.iter_mut().for_each(|record| record.no_answer(scenario, pending.question));
            return Some(Progress::Refuted);
        }
        let forced =
            forks.iter().filter(|fork| fork.choices.len() == 1 && self.may_split(scenario, fork));
        let (mut plain, repeating): (Vec<_>, Vec<_>) =
            forced.partition(|fork| fork.choices[0].repetitions(scenario.program) == 0);
        if plain.is_empty() {
            plain.push(repeating.first()?);
        }
        for fork in plain {
            fork.pending.iter().for_each(|&pending| self.explain_rejected(scenario, pending));
            scenario.choose(fork.pending.as_ref(), &fork.choices[0]);
            if scenario.settle(&mut self.work).is_err() {
                return Some(Progress::Refuted);
            }
        }
        Some(Progress::Changed)
    }

    /// Whether the method and the budget of repetitions allow the answers to be taken one by one.
    fn may_split(&self, scenario: &Scenario, fork: &Fork) -> bool {
        let added = fork.choices.iter().map(|choice| choice.repetitions(scenario.program)).max();
        let joined_by_paper = self.rules == RuleSet::Paper
            && matches!(fork.pending.map(|p| p.question), Some(Question::Source((frame, load)))
                if !scenario.frame(frame).ssa.loops_around(load).is_empty());
        !joined_by_paper
            && added.is_none_or(|n| n == 0 || scenario.repetitions() + n <= self.repetitions)
    }

    fn urgency(&self, scenario: &Scenario, pending: &Pending) -> i32 {
        let (frame, step) = site_of(pending.question);
        let activity = self.activity.get(&(scenario.frame(frame).ssa.thread, step));
        let idle = matches!(pending.question, Question::Path(merge) if !pending.feeds && !scenario.is_selective(merge));
        COST_OF_RANK * i32::from(pending.urgency.rank) + COST_OF_IDLE * i32::from(idle)
            - activity.map_or(0, |n| (n + 1).ilog2() as i32)
    }

    fn cost(&self, scenario: &Scenario, fork: &Fork) -> i32 {
        let repeats = fork.choices.iter().any(|choice| choice.repetitions(scenario.program) > 0);
        let urgency = fork.pending.map_or(0, |pending| self.urgency(scenario, &pending));
        urgency + COST_OF_CASE * fork.choices.len() as i32 + COST_OF_CASE * i32::from(repeats)
    }

    fn blame(&mut self, scenario: &Scenario, (frame, step): Site) {
        *self.activity.entry((scenario.frame(frame).ssa.thread, step)).or_default() += 1;
    }

    /// What is left to try when no question can be split on.
    fn last_resort<'a>(
        &mut self,
        scenario: &mut Scenario<'a>,
        forks: &[Fork<'a>],
        events: &Events,
        deductions: &Deductions,
    ) -> Option<Progress<'a>> {
        if let Some(fork) = forks.first() {
            return Some(self.join_answers(scenario, fork));
        }
        if self.rules == RuleSet::Paper {
            return None;
        }
        let mut changed = scenario.admit_remaining();
        // Under a total store order, all that one access adds to the order of others is a fence.
        if !changed && !scenario.exhaustive && !self.model.has_total_store_order() {
            (scenario.exhaustive, changed) = (true, true);
        }
        if changed {
            return Some(Progress::Changed);
        }
        let (first, second) = unordered_stores(scenario, events, deductions)?;
        let choices = vec![Choice::Overwrite(first, second), Choice::Overwrite(second, first)];
        Some(Progress::Fork(Fork { pending: None, choices }))
    }

    /// Gives a load the join of the values that it can feasibly read, without choosing among them.
    fn join_answers<'a>(&mut self, scenario: &mut Scenario<'a>, fork: &Fork<'a>) -> Progress<'a> {
        let Some(Question::Source(load)) = fork.pending.map(|pending| pending.question) else {
            unreachable!("only a load's answers are withheld")
        };
        let mut feasible = Value::bottom();
        for choice in &fork.choices {
            let mut case = scenario.clone();
            case.choose(fork.pending.as_ref(), choice);
            if case.settle(&mut self.work).is_ok()
                && matches!(self.rule_on(&case).1, Ruling::Possible(_))
            {
                let loaded = case.access(load).and_then(|access| access.loaded);
                feasible =
                    loaded.iter().fold(feasible, |all, &term| all.join(case.value((load.0, term))));
            }
        }
        scenario.choose(fork.pending.as_ref(), &Choice::ReadJoined(load, feasible));
        Progress::Changed
    }

    /// Records the cycle behind each answer that the oracle ruled out in advance.
    fn explain_rejected(&mut self, scenario: &Scenario, pending: Pending) {
        let Some(record) = self.record.as_mut().filter(|record| !record.is_full()) else { return };
        for choice in scenario.choices(pending.question).unwrap_or_default() {
            let mut case = scenario.clone();
            case.choose(Some(&pending), &choice);
            if case.settle(&mut 0).is_ok() {
                let events = Events::of(&case, self.model, self.rules);
                if let Ruling::Impossible(cycle) = self.oracle.rule_on(&events.facts) {
                    record.cycle(&case, &events, &cycle);
                }
            }
        }
    }
}

fn site_of(question: Question) -> Site {
    match question {
        Question::Source(site) | Question::Path(site) => site,
        Question::Creator(frame) => (frame, StepId(0)),
    }
}
