//! Which events a trace shows.

use espalier_execution::{Event, Kind, Role};
use espalier_ir::{Fence, Source};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many of the first and of the last steps a long trace keeps.
const HEAD: usize = 20;
const TAIL: usize = 60;

/// For each event, whether to show it. `order` is that in which they take effect.
pub(super) fn shown(events: &[Event], order: &[usize], reordered: &[(usize, usize)]) -> Vec<bool> {
    let mut shown = of_interest(events);
    let steps: Vec<usize> = order.iter().copied().filter(|&event| shown[event]).collect();
    if steps.len() > HEAD + TAIL {
        steps[HEAD..steps.len() - TAIL].iter().for_each(|&event| shown[event] = false);
    }
    for &(first, second) in reordered.iter().rev().take(TAIL) {
        (shown[first], shown[second]) = (true, true);
    }
    // A load is shown with the store that it reads, but a chain of read-modify-writes is cut.
    for event in (0..events.len()).filter(|&event| shown[event]).collect::<Vec<_>>() {
        let access = events[event].access().filter(|access| !is_lock(access.role));
        for &store in access.iter().flat_map(|access| &access.sources) {
            shown[store] = true;
        }
    }
    add_context(events, &mut shown);
    shown
}

/// For each event, whether a whole trace has it. A thread that neither fails nor is joined stops
/// after its last event that others can see: what it does later may end the process.
pub(super) fn whole(events: &[Event]) -> Vec<bool> {
    let joined = events.iter().filter_map(|event| match event.kind {
        Kind::Join { thread, .. } => Some(thread),
        _ => None,
    });
    let mut goes_on: FxHashSet<usize> = joined.collect();
    let mut shown = vec![false; events.len()];
    for (event, shown) in events.iter().zip(&mut shown).rev() {
        if event.time > 0 || matches!(event.kind, Kind::Fail | Kind::AtomicEnd) {
            goes_on.insert(event.thread);
        }
        *shown = goes_on.contains(&event.thread)
            && !matches!(
                event.kind,
                Kind::Allocate { .. }
                    | Kind::Assembly(_)
                    | Kind::Input { source: Source::Choice | Source::Order, .. }
            );
    }
    shown
}

fn is_lock(role: Role) -> bool {
    matches!(role, Role::Lock | Role::Unlock)
}

/// The failure, the inputs that it rests on, the last load before it, and the accesses by which
/// threads affect one another on the way there.
fn of_interest(events: &[Event]) -> Vec<bool> {
    // For each address: a thread that uses it, whether another does too, and whether it is written.
    let mut uses: FxHashMap<u64, (usize, bool, bool)> = FxHashMap::default();
    for (event, access) in events.iter().filter_map(|event| Some((event, event.access()?))) {
        let (thread, is_shared, is_written) =
            uses.entry(access.address).or_insert((event.thread, false, false));
        *is_shared |= *thread != event.thread;
        *is_written |= access.written.is_some();
    }
    let failure = events.iter().position(|event| matches!(event.kind, Kind::Fail));
    let at_failure = |event: &Event| {
        failure.is_some_and(|f| {
            (events[f].thread, events[f].span.file, events[f].span.line)
                == (event.thread, event.span.file, event.span.line)
        })
    };
    let needed: FxHashSet<u64> =
        events.iter().filter(|e| e.needed).filter_map(|e| Some(e.access()?.address)).collect();
    let is_of_interest = |event: &Event| match &event.kind {
        Kind::Fail => true,
        Kind::Forget(_) => event.needed,
        Kind::Input { source, .. } => {
            event.needed && !matches!(source, Source::Choice | Source::Order)
        }
        Kind::Access(access) if access.role.ends_object() => event.needed,
        Kind::Access(access) => {
            let (_, is_shared, is_written) = uses[&access.address];
            let matters = event.needed
                || is_lock(access.role)
                || (access.written.is_some() && needed.contains(&access.address));
            let is_unset =
                access.read.is_some() && access.sources.is_empty() && !is_lock(access.role);
            (matters && is_shared && is_written)
                || (event.needed && (at_failure(event) || (is_unset && access.read != Some(0))))
        }
        _ => false,
    };
    events.iter().map(is_of_interest).collect()
}

/// Shows the starting and joining of the threads that are shown, and the fences between their steps.
fn add_context(events: &[Event], shown: &mut [bool]) {
    let mut threads: FxHashSet<usize> =
        events.iter().zip(&*shown).filter(|(_, s)| **s).map(|(e, _)| e.thread).collect();
    // A thread's events come after those of the thread that starts it.
    for (index, event) in events.iter().enumerate().rev() {
        if let Kind::Spawn(other) = event.kind
            && threads.contains(&other)
        {
            shown[index] = true;
            threads.insert(event.thread);
        }
    }
    let (mut fence, mut last) = (None, None);
    for (index, event) in events.iter().enumerate() {
        match event.kind {
            Kind::Join { thread, .. } => {
                shown[index] = threads.contains(&thread) && threads.contains(&event.thread)
            }
            Kind::Fence(kind)
                if !matches!(kind, Fence::Mutex | Fence::Locked) && last == Some(event.thread) =>
            {
                fence = Some(index)
            }
            Kind::Access(_) if shown[index] => {
                if let Some(fence) = fence.take().filter(|_| last == Some(event.thread)) {
                    shown[fence] = true;
                }
                last = Some(event.thread);
            }
            _ => {}
        }
    }
}
