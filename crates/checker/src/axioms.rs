//! The order and thin-air axioms, and the atomicity of blocks.
//!
//! Reads-from between threads, coherence order and from-reads point forward in time by the way that
//! they are derived. What is left to test is that the kept part of program order does too.

use std::collections::HashMap;

use espalier_ir::{Fence, Order, Pairs};
use espalier_memory_model::Model;

use crate::Rejection::{Atomicity, Mismatch, Value};
use crate::flow;
use crate::replay::Replay;
use crate::{Access, Event, Kind, Rejection, Role, ensure};

/// The four kinds of pair, by whether the first is a store and then whether the second is.
const PAIRS: [[Pairs; 2]; 2] =
    [[Pairs::LOAD_LOAD, Pairs::LOAD_STORE], [Pairs::STORE_LOAD, Pairs::STORE_STORE]];

/// An access as the model sees it: one half, if it is a split read-modify-write.
struct Half<'a> {
    access: &'a Access,
    reads: bool,
    writes: bool,
    time: u32,
    /// For each kind of pair, how many earlier fences of its thread order it.
    fences: [[u32; 2]; 2],
    /// The latest time of this half and those before it in its thread.
    horizon: u32,
}

pub(crate) fn check(model: Model, replay: &Replay) -> Result<(), Rejection> {
    let mut timeline: Vec<(u32, usize)> = Vec::new();
    for event in replay.events.iter().filter(|event| event.time > 0) {
        timeline.extend(times(event).map(|time| (time, event.thread)));
    }
    timeline.sort_unstable();
    ensure(timeline.windows(2).all(|pair| pair[0].0 < pair[1].0), Mismatch)?;

    for thread in replay.events.chunk_by(|a, b| a.thread == b.thread) {
        program_order(model, thread)?;
        atomic_blocks(thread, &timeline, replay)?;
        if model == Model::Armv8 {
            dependencies(thread, replay)?;
        }
    }
    creation_and_joining(replay)?;
    if model == Model::Rmo {
        flow::no_thin_air(replay)?;
    }
    replay.events.chunk_by(|a, b| a.thread == b.thread).try_for_each(nothing_passes_assembly)
}

/// Assembly that is not understood may be any fence, so an access that passes it is only a guess.
fn nothing_passes_assembly(thread: &[Event]) -> Result<(), Rejection> {
    // The last such assembly, and the latest time of the events before it.
    let (mut assembly, mut latest) = (None, 0);
    for event in thread {
        if let Kind::Assembly(name) = &event.kind {
            assembly = Some((name, event.span, latest));
        }
        for time in times(event) {
            if let Some((name, span, _)) = assembly.filter(|&(_, _, before)| time < before) {
                return Err(Rejection::Guess(name.clone(), span));
            }
            latest = latest.max(time);
        }
    }
    Ok(())
}

/// Whether a read-modify-write with this order is a load and then a store.
pub(crate) fn splits(model: Model, order: Order) -> bool {
    model == Model::Armv8 || order == Order::Giving
}

fn times(event: &Event) -> impl Iterator<Item = u32> + use<> {
    let load = event.access().map(|access| access.load_time).filter(|&time| time != event.time);
    load.into_iter().chain((event.time > 0).then_some(event.time))
}

fn fence_orders(model: Model, fence: Fence, first_writes: bool, second_writes: bool) -> bool {
    match fence {
        Fence::Exactly(pairs) => {
            pairs.contains(PAIRS[usize::from(first_writes)][usize::from(second_writes)])
        }
        Fence::Mutex => model != Model::Armv8,
        Fence::Locked => matches!(model, Model::Sc | Model::Tso),
        Fence::Atomic(order) => {
            order == Order::SeqCst
                || (order.acquires() && !first_writes)
                || (order.releases() && (second_writes || (model == Model::Armv8 && !first_writes)))
        }
    }
}

/// Whether `model` keeps `a` before `b`, which follows it in one thread.
fn kept(model: Model, a: &Half, b: &Half) -> bool {
    let (x, y) = (a.access, b.access);
    let kinds = |half: &Half| [half.reads.then_some(0), half.writes.then_some(1)].into_iter();
    let fenced = kinds(a)
        .flatten()
        .any(|i: usize| kinds(b).flatten().any(|j: usize| a.fences[i][j] < b.fences[i][j]));
    let asked = (a.reads && x.order.acquires()) || (b.writes && y.order.releases());
    let same = x.bytes().start < y.bytes().end && y.bytes().start < x.bytes().end;
    let seq_cst_store = a.writes && x.order == Order::SeqCst;
    let failed_swap = x.role == Role::FailedSwap || y.role == Role::FailedSwap;
    let after_stlr = || {
        let ldar =
            b.reads && y.order.acquires() && (y.order == Order::SeqCst || y.written.is_some());
        a.writes && x.order.releases() && ldar
    };
    fenced
        || asked
        || match model {
            Model::Sc => true,
            Model::Tso => a.reads || b.writes || seq_cst_store || failed_swap,
            Model::Pso => a.reads || (same && b.writes) || seq_cst_store,
            Model::Rmo => (same && (a.reads || b.writes)) || seq_cst_store,
            // Coherence already puts a load before what overwrites a later load of its address.
            Model::Armv8 => (same && b.writes) || after_stlr(),
        }
}

/// Checks that no pair of one thread's accesses which is out of order in time is kept.
fn program_order(model: Model, thread: &[Event]) -> Result<(), Rejection> {
    let (mut earlier, mut fences) = (Vec::<Half>::new(), [[0; 2]; 2]);
    for event in thread {
        let fence = match &event.kind {
            Kind::Access(access) => {
                let (reads, writes) = (access.read.is_some(), access.written.is_some());
                let split = [(true, false, access.load_time), (false, true, event.time)];
                let whole = [(reads, writes, event.time)];
                let is_split = reads && writes && splits(model, access.order);
                for &(reads, writes, time) in if is_split { &split[..] } else { &whole } {
                    let horizon = earlier.last().map_or(0, |half| half.horizon).max(time);
                    let half = Half { access, reads, writes, time, fences, horizon };
                    let mut passed = earlier.iter().rev().take_while(|a| a.horizon > time);
                    let broken = passed.any(|a| a.time > time && kept(model, a, &half));
                    ensure(!broken, Rejection::Order)?;
                    earlier.push(half);
                }
                continue;
            }
            Kind::Fence(fence) => *fence,
            Kind::AtomicBegin | Kind::AtomicEnd => Fence::FULL,
            _ => continue,
        };
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            fences[i][j] += u32::from(fence_orders(model, fence, i == 1, j == 1));
        }
    }
    Ok(())
}

/// Checks ARMv8's dependency rules on one thread.
fn dependencies(thread: &[Event], replay: &Replay) -> Result<(), Rejection> {
    let ready = |flow| replay.flows[flow].time;
    // For each byte, when the thread's last store there had its operands, and when it read.
    let mut last_store: HashMap<u64, (u32, u32)> = HashMap::new();
    let mut addresses = 0;
    for event in thread {
        let Some(access) = event.access() else { continue };
        ensure(ready(event.address) < access.load_time, Rejection::Order)?;
        addresses = addresses.max(ready(event.address));
        if access.read.is_some() {
            for (operands, update) in access.bytes().filter_map(|byte| last_store.get(&byte)) {
                let waits_for =
                    if access.order.acquires() { operands.max(update) } else { operands };
                ensure(*waits_for < access.load_time, Rejection::Order)?;
            }
        }
        if access.written.is_some() {
            let waits_for = addresses.max(ready(event.data)).max(ready(event.control));
            ensure(waits_for < event.time, Rejection::Order)?;
            let operands = ready(event.address).max(ready(event.data));
            let update = access.read.map_or(0, |_| access.load_time);
            let stored = access.bytes().take_while(|_| !access.role.ends_object());
            last_store.extend(stored.map(|byte| (byte, (operands, update))));
        }
    }
    Ok(())
}

/// Checks that no other thread acts during one of this thread's blocks, and that none sees
/// into the block in which the failure happens.
fn atomic_blocks(
    thread: &[Event],
    timeline: &[(u32, usize)],
    replay: &Replay,
) -> Result<(), Rejection> {
    for block in thread.split(|event| matches!(event.kind, Kind::AtomicBegin)).skip(1) {
        let end = block.iter().position(|event| matches!(event.kind, Kind::AtomicEnd));
        let mut inside = block[..end.unwrap_or(block.len())].iter().flat_map(times).peekable();
        let Some(&start) = inside.peek() else { continue };
        let (first, last) = inside.fold((start, start), |(a, b), time| (a.min(time), b.max(time)));
        let id = thread[0].thread;
        if end.is_none() {
            let is_inside = |&store: &usize| {
                replay.events[store].thread == id && replay.events[store].time >= first
            };
            let mut others =
                replay.events.iter().filter(|e| e.thread != id).filter_map(Event::access);
            let is_seen = others.any(|access| access.sources.iter().any(is_inside));
            ensure(id == replay.execution.failing && !is_seen, Atomicity)?;
        }
        let from = timeline.partition_point(|&(time, _)| time < first);
        let mut during = timeline[from..].iter().take_while(|&&(time, _)| time <= last);
        ensure(during.all(|&(_, other)| other == id), Atomicity)?;
    }
    Ok(())
}

/// Checks that spawns and joins are full fences, and that each thread runs between its two.
fn creation_and_joining(replay: &Replay) -> Result<(), Rejection> {
    let mut latest = vec![0; replay.threads.len()];
    let mut fence = latest.clone();
    for event in &replay.events {
        for time in times(event) {
            ensure(time > fence[event.thread], Rejection::Order)?;
            latest[event.thread] = latest[event.thread].max(time);
        }
        if let Kind::Spawn(_) | Kind::Join { .. } = event.kind {
            ensure(event.time == latest[event.thread], Rejection::Order)?;
            fence[event.thread] = event.time;
        }
        if let Kind::Spawn(child) = event.kind {
            (latest[child], fence[child]) = (event.time, event.time);
        }
    }
    let mut is_joined = vec![false; replay.threads.len()];
    for event in &replay.events {
        if let Kind::Join { thread, result } = event.kind {
            let returned = replay.threads.get(thread).and_then(|t| t.result).ok_or(Mismatch)?;
            ensure(!std::mem::replace(&mut is_joined[thread], true), Rejection::Undefined)?;
            ensure(result.is_none_or(|result| result == returned.bits), Value)?;
            ensure(latest[thread] < event.time, Rejection::Order)?;
        }
    }
    Ok(())
}
