//! Turns a run that fails a property into a claim for the checker.
//!
//! A strategy keeps only what it needs of a run. So each thread is run again on the answers that it
//! had, this time with its inputs and private accesses written down.

mod blame;
mod replay;

use espalier_checker::{Claim, Execution, Object, Origin, Run};
use espalier_ir::PropertyId;
use espalier_memory_model::Model;
use replay::Replay;

use crate::graph::{Failure, Kind, Order, Prefix, Source};
use crate::interpreter::{Answer, Interpreter, Note, ThreadId, Value};
use crate::sets::EventId;
use crate::solver::Constraint;

/// The answer to one question of a thread.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub answer: Answer,
    /// For a load or a join, where that came from.
    pub source: Source,
    /// For a store, a number that grows with coherence order.
    pub rank: u32,
}

/// A run: the entries of each thread, and what is true of its symbols.
pub(crate) struct Script {
    pub threads: Vec<Vec<Entry>>,
    pub path: Vec<Constraint>,
}

/// Why a failure gives no claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unclaimed {
    /// The events that it needs are no execution, or have undefined behaviour before it.
    Impossible,
    /// No values were found for the inputs.
    TooHard,
}

/// For each property that `failure` fails and that `is_wanted`, the execution that shows it.
pub(crate) fn claims(
    (interpreter, model): (&mut Interpreter, Model),
    script: &Script,
    failure: Failure,
    is_wanted: impl Fn(PropertyId) -> bool,
) -> Vec<(PropertyId, Result<Execution, Unclaimed>)> {
    let (sets, findings) = (interpreter.sets.count(), interpreter.findings.clone());
    interpreter.options.records = true;
    let replay = Replay::of(interpreter, model, script);
    let (failure, mut blamed) = match failure {
        Failure::Fault(event, property) => {
            (Failure::Fault(replay.id(event), property), vec![(property, 0)])
        }
        Failure::Late { access, end } => {
            let (access, end) = (replay.id(access), replay.id(end));
            (Failure::Late { access, end }, replay.blame(interpreter, access))
        }
    };
    blamed.retain(|&(property, _)| is_wanted(property));
    let claim = |(property, checked_in)| {
        (property, replay.execution(interpreter, &script.path, (failure, property), checked_in))
    };
    let claims = blamed.into_iter().map(claim).collect();
    interpreter.sets.truncate(sets);
    (interpreter.options.records, interpreter.findings) = (false, findings);
    claims
}

impl Replay {
    /// The part of the run that `failure` needs, in which its thread runs at least to step `checked_in`.
    fn execution(
        &self,
        interpreter: &mut Interpreter,
        path: &[Constraint],
        (failure, property): (Failure, PropertyId),
        checked_in: u64,
    ) -> Result<Execution, Unclaimed> {
        let (graph, failing) = (&self.graph, failure.event().thread);
        let before_check =
            graph.events(failing).iter().rposition(|it| u64::from(it.label.step) <= checked_in);
        let before_check =
            before_check.map(|index| EventId { thread: failing, index: index as u32 });
        let prefix = graph.prefix_of(failure, before_check).ok_or(Unclaimed::Impossible)?;
        let order = Order::of(graph, &interpreter.sets, &prefix);
        let order = order.and_then(|order| order.with_lifetimes(graph, &prefix, failure));
        let times = order.ok_or(Unclaimed::Impossible)?.times(graph, &prefix);

        let values = self.notes.iter().flatten().filter_map(|noted| match noted.note {
            Note::Input(value) | Note::Claim(_, value) => {
                Some(value.term).filter(|&term| term != 0)
            }
            _ => None,
        });
        interpreter.solver.settle(path, &values.collect::<Vec<_>>()).or(Err(Unclaimed::TooHard))?;

        let started = self.started(&prefix);
        let number = |thread: ThreadId| started.iter().position(|&it| it == thread);
        let mut objects: Vec<_> = (1..interpreter.objects.statics).collect();
        let mut threads = Vec::new();
        for &thread in &started {
            let last =
                prefix.count(thread).checked_sub(1).map(|index| &graph[EventId { thread, index }]);
            let steps = last.map_or(0, |it| it.label.step.into()).max(if thread == failing {
                checked_in
            } else {
                0
            });
            let mut run = Run { steps, ..Run::default() };
            let (events, times) = (graph.events(thread), &times[thread as usize]);
            let bits = |it: Value| {
                if it.term == 0 { it.bits } else { interpreter.solver.terms.value(it.term) }
            };
            let mut first = 0;
            for noted in self.notes[thread as usize].iter().take_while(|noted| noted.step <= steps)
            {
                match noted.note {
                    Note::Input(value) => run.choices.push(bits(value)),
                    Note::Started(child) => {
                        run.choices.push(number(child).unwrap_or_default() as u128)
                    }
                    Note::Object(object) => objects.push(object),
                    Note::Claim(bytes, value) => {
                        let last = noted.position - 1;
                        let is_claimed = |&index: &usize| {
                            u64::from(events[index].label.step) == noted.step && times[index] > 0
                        };
                        let own = (std::mem::replace(&mut first, noted.position)..=last)
                            .filter(is_claimed);
                        let (load_time, time) = own
                            .fold((u32::MAX, 0), |(a, b), it| (a.min(times[it]), b.max(times[it])));
                        run.claims.push(Claim {
                            time,
                            load_time,
                            bytes,
                            value: bits(value),
                            ..Claim::default()
                        });
                    }
                    _ => {}
                }
            }
            let ends = events
                .iter()
                .zip(times)
                .filter(|(it, time)| it.label.kind == Kind::End && **time > 0);
            run.ends = ends
                .map(|(end, &time)| (interpreter.objects[end.label.object].base, time))
                .collect();
            objects.push(interpreter.objects.handle(thread));
            threads.push(run);
        }

        let renumbered = |id| {
            let object = interpreter.objects[id];
            let origin = match object.origin? {
                Origin::Thread(thread) => Origin::Thread(number(thread as ThreadId)?),
                Origin::Local(global, thread) => Origin::Local(global, number(thread as ThreadId)?),
                origin => origin,
            };
            Some(Object { address: object.base, bytes: object.bytes, origin })
        };
        let mut objects: Vec<Object> = objects.into_iter().filter_map(renumbered).collect();
        objects.sort_unstable_by_key(|object| object.address);
        objects.dedup_by_key(|object| object.address);
        let late_step = matches!(failure, Failure::Late { .. })
            .then(|| graph[failure.event()].label.step.into());
        Ok(Execution {
            property,
            failing: number(failing).unwrap_or_default(),
            late_step,
            objects,
            threads,
        })
    }

    /// The threads that `prefix` starts, each after the one that starts it.
    fn started(&self, prefix: &Prefix) -> Vec<ThreadId> {
        let is_started = |&thread: &ThreadId| {
            self.graph.threads[thread as usize].spawn.is_none_or(|it| prefix.contains(it))
        };
        self.threads.iter().copied().filter(is_started).collect()
    }
}
