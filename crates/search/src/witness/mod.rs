//! Turns a run that fails a property into a claim for the checker.

mod order;

use espalier_checker::{Claim, Execution, Object, Origin, Run};

use crate::machine::{EventKind, Failure, Late, Machine, Status, ThreadId, Value};

/// Why a failure gives no claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unclaimed {
    /// It rests on something that has not happened, and may never: this is no execution yet.
    Premature,
    /// The access that was to be late comes before the end of its object.
    InTime,
    /// No values were found for the inputs.
    TooHard,
}

/// The part of the run that `failure` needs, as an execution.
pub(crate) fn execution(machine: &mut Machine, failure: Failure) -> Result<Execution, Unclaimed> {
    machine.charge(50 + 2 * machine.events.len());
    let mut by_thread = vec![Vec::new(); machine.threads.len()];
    for event in 1..machine.events.next() {
        by_thread[machine.events[event].thread as usize].push(event);
    }
    let steps = needed_steps(machine, &by_thread, failure).ok_or(Unclaimed::Premature)?;
    machine.order_lifetimes(failure.late).or(Err(Unclaimed::InTime))?;
    for (events, &steps) in by_thread.iter_mut().zip(&steps) {
        let is_timed = |kind| {
            !matches!(kind, EventKind::AtomicBegin | EventKind::AtomicEnd | EventKind::Check)
        };
        events.retain(|&e| machine.events[e].step <= steps && is_timed(machine.events[e].kind));
    }

    let values =
        machine.events.iter().map(|e| e.value).chain(machine.inputs.iter().map(|i| i.value));
    let terms: Vec<_> = values.map(|value| value.term).filter(|&term| term != 0).collect();
    machine.solver.settle(&machine.path, &terms).or(Err(Unclaimed::TooHard))?;
    let bits = |value: Value| {
        if value.term == 0 { value.bits } else { machine.solver.terms.value(value.term) }
    };

    let (mut numbers, mut threads) = (Vec::new(), Vec::new());
    for (thread, &own) in machine.threads.iter().zip(&steps) {
        let spawn = &machine.events[thread.spawn];
        let is_started = spawn.step <= steps[spawn.thread as usize];
        numbers.push(is_started.then_some(threads.len()));
        threads.extend(is_started.then(|| Run { steps: own, ..Run::default() }));
    }
    let number = |thread: ThreadId| numbers[thread as usize].unwrap_or_default();
    for input in machine.inputs.iter().filter(|input| input.step <= steps[input.thread as usize]) {
        let choice = if input.is_thread {
            number(input.value.bits as ThreadId) as u128
        } else {
            bits(input.value)
        };
        threads[number(input.thread)].choices.push(choice);
    }
    let times = order::times(machine, &by_thread);
    for &id in by_thread.iter().flatten() {
        let (event, (load_time, time)) = (&machine.events[id], times[id as usize]);
        let run = &mut threads[number(event.thread)];
        match event.kind {
            EventKind::End(object) => run.ends.push((machine.memory.objects[object].base, time)),
            _ => run.claims.push(Claim {
                time,
                load_time,
                bytes: event.bytes,
                value: bits(event.value),
                ..Claim::default()
            }),
        }
    }

    let objects = machine.memory.objects.iter().filter_map(|object| {
        let origin = match object.origin? {
            Origin::Thread(thread) => Origin::Thread(numbers[thread]?),
            Origin::Local(global, thread) => Origin::Local(global, numbers[thread]?),
            origin => origin,
        };
        Some(Object { address: object.base, bytes: object.bytes, origin })
    });
    let objects = objects.collect();
    let (failing, late_step) = (number(failure.thread), failure.late.map(|_| failure.step));
    Ok(Execution { property: failure.property, failing, late_step, objects, threads })
}

/// How many steps of each thread the failure needs: those before it, and before each store that is
/// read, each thread that is started or joined, and the end of each atomic block that is begun.
fn needed_steps(machine: &Machine, by_thread: &[Vec<u32>], failure: Failure) -> Option<Vec<u64>> {
    let (mut steps, mut scanned) = (vec![0; by_thread.len()], vec![0; by_thread.len()]);
    let mut work = vec![(failure.thread, failure.step)];
    if let Some(Late { end, checked_in, .. }) = failure.late {
        work.extend([(end.thread, end.step), (failure.thread, checked_in)]);
    }
    let origin = |event: u32| (machine.events[event].thread, machine.events[event].step);
    while let Some((thread, step)) = work.pop() {
        let (index, events) = (thread as usize, &by_thread[thread as usize]);
        if step <= steps[index] {
            continue;
        }
        steps[index] = step;
        work.push(origin(machine.threads[thread].spawn));
        while let Some(event) =
            events.get(scanned[index]).map(|&e| &machine.events[e]).filter(|e| e.step <= step)
        {
            scanned[index] += 1;
            let is_failure = (thread, event.step) == (failure.thread, failure.step);
            if !event.is_complete && !is_failure {
                return None;
            }
            let loads = (event.parts.0..event.parts.1).map(|part| machine.parts[part].source);
            work.extend(loads.map(|store| origin(machine.parts[store].event)));
            match event.kind {
                EventKind::Join(other) => {
                    debug_assert_eq!(machine.threads[other].status, Status::Joined);
                    work.push((other, machine.threads[other].steps));
                }
                EventKind::AtomicBegin => {
                    let mut later = events[scanned[index]..].iter().map(|&e| &machine.events[e]);
                    let end =
                        later.find(|event| event.kind == EventKind::AtomicEnd).map(|end| end.step);
                    let holds_failure =
                        thread == failure.thread && end.is_none_or(|end| end > failure.step);
                    if !holds_failure {
                        work.push((thread, end?));
                    }
                }
                _ => {}
            }
        }
    }
    // A thread does nothing after it has failed, but its later steps may pass a late access.
    (steps[failure.thread as usize] == failure.step || failure.late.is_some()).then_some(steps)
}
