//! Fingerprints of threads and of whole states.
//!
//! They leave out dead registers, and name objects by who made them rather than by their addresses.

use espalier_ir::Reg;

use super::cell::CellId;
use super::thread::{Activation, Frame};
use super::{Machine, Mode, Status, Value};
use crate::code::{MAX_GROUP, Pc};
use crate::digest::Digest;

/// A fingerprint, and a summary of the symbols that went into it.
type Print = (Digest, u64);

impl Machine<'_> {
    fn absorb(&self, (digest, symbols): Print, value: Value) -> Print {
        let value = if value.thunk == 0 { value } else { self.peek(value) };
        if value.term | value.thunk | value.object | value.deps == 0 {
            return (digest.and(value.bits), symbols);
        }
        let object = &self.memory.objects[value.object];
        let offset = if value.term == 0 {
            value.bits.wrapping_sub(object.base.into())
        } else {
            object.base.into()
        };
        let is_gone = object.ended.is_some() && !object.escaped;
        let what =
            u128::from(value.term) | u128::from(value.thunk) << 32 | u128::from(object.name) << 64;
        let tag =
            u128::from(self.graph.nodes[value.deps].tag) | u128::from(is_gone) << 64 | 1 << 127;
        (digest.and(tag).and(what).and(offset), symbols | self.solver.terms.symbols(value.term))
    }

    fn absorb_registers(
        &self,
        print: Print,
        at: Activation,
        registers: impl Iterator<Item = Reg>,
    ) -> Print {
        let Pc { function, block, index } = at.pc;
        let place = u128::from(function.0) << 64 | u128::from(block.0) << 32 | u128::from(index);
        let print = (print.0.and(place), print.1);
        registers.fold(print, |print, reg| self.absorb(print, self.registers[at.segment.0 + reg.0]))
    }

    /// The fingerprint of a waiting call and its callers.
    fn frame_fingerprint(&mut self, mut frame: u32) -> Print {
        let mut unknown = Vec::new();
        while frame != 0 && self.frames[frame].fingerprint.is_none() {
            unknown.push(frame);
            frame = self.frames[frame].activation.caller;
        }
        let mut print = self.frames[frame].fingerprint.unwrap_or_default();
        for frame in unknown.into_iter().rev() {
            let Frame { activation, dst, .. } = self.frames[frame];
            let live = self.code.live(Pc { index: activation.pc.index + 1, ..activation.pc });
            print = self.absorb_registers(
                print,
                activation,
                live.iter().copied().filter(|&reg| Some(reg) != dst),
            );
            self.frames.edit(frame).fingerprint = Some(print);
            self.work += live.len() as u64 / 2;
        }
        print
    }

    /// The fingerprint of all that decides what the running thread does next, but for memory.
    pub(super) fn thread_fingerprint(&mut self) -> Print {
        let print = self.frame_fingerprint(self.me.at.caller);
        let (me, live) = (&self.me, self.code.live(self.me.at.pc));
        self.work += 2 + live.len() as u64 / 2;
        let mut print = self.absorb_registers(print, me.at, live.iter().copied());
        if me.group_count > 0 || me.group_next.is_some() {
            let group = self.statements()[me.at.pc.index as usize..].iter().enumerate();
            let has_run = |i: usize| {
                if i < MAX_GROUP {
                    (me.group_done >> i) & 1 == 1
                } else {
                    i < me.group_count as usize
                }
            };
            let done = group.take(MAX_GROUP + me.group_count as usize).filter(|(i, _)| has_run(*i));
            print = self.absorb_registers(print, me.at, done.flat_map(|(_, s)| s.instr.results()));
            print.0 = print
                .0
                .and(me.group_done)
                .and(me.group_count)
                .and(me.group_next.unwrap_or(u32::MAX));
        }
        let locks = u128::from(me.held) << 64 | u128::from(me.read_held);
        (print.0.and(u128::from(me.name) << 64 | u128::from(me.atomic_depth)).and(locks), print.1)
    }

    /// Brings the running thread's share of the state's fingerprint up to date.
    pub(super) fn update_fingerprint(&mut self) {
        let named = (Digest::of(self.me.name), 0);
        let print = match self.me.status {
            Status::Ended | Status::Joined => self.absorb(named, self.me.result),
            Status::Stopped => named,
            _ => self.thread_fingerprint(),
        };
        let (digest, symbols) = self.buffer().fold(print, |(digest, symbols), store| {
            let digest = digest.and(store.op.ty.bits).and(store.op.reads());
            self.absorb(self.absorb((digest, symbols), store.op.address), store.new)
        });
        let loose = self.findings.robust.iter().map(|&model| {
            u128::from(self.me.loose[model as usize].bits()) << (64 + 8 * model as u8)
        });
        let loose: u128 = if self.me.status == Status::Running { loose.sum() } else { 0 };
        let digest =
            digest.and(loose | u128::from(self.me.names) << 32 | u128::from(self.me.stack_names));
        self.totals.threads.replace(self.me.fingerprint.0, digest);
        self.me.fingerprint = (digest, symbols);
    }

    /// The fingerprint of a state in which no thread is in the middle of its turn. Conditions on
    /// symbols that are no longer held anywhere cannot matter again.
    pub fn fingerprint(&mut self) -> Digest {
        let digest = self.totals.memory.and(self.totals.threads);
        if self.path.is_empty() {
            return digest;
        }
        let symbols =
            self.threads.iter().fold(self.totals.stored_symbols, |all, t| all | t.fingerprint.1);
        let mut conditions = self.solver.related(&self.path, symbols);
        conditions.sort_unstable();
        conditions.dedup();
        conditions.iter().fold(digest, |digest, &(term, nonzero)| digest.and(term).and(nonzero))
    }

    fn cell_fingerprint(&self, cell: CellId, value: Value) -> Print {
        let cell = &self.memory.cells[cell];
        let is_piece = u64::from(cell.bytes) < self.program.target.pointer.bytes();
        let base = if is_piece { self.memory.objects[value.object].base } else { 0 };
        let place = u128::from(base) << 64 | u128::from(cell.usage) << 8 | u128::from(cell.bytes);
        self.absorb((Digest::of(place), 0), value)
    }

    /// Notes in the fingerprint of memory that a cell holds `value`.
    pub(super) fn set_contents(&mut self, id: CellId, value: Value) {
        if self.mode == Mode::States {
            let (new, symbols) = self.cell_fingerprint(id, value);
            let cell = self.memory.cells.edit(id);
            let old = std::mem::replace(&mut cell.fingerprint, new);
            self.memory.objects.edit(cell.object).fingerprint.replace(old, new);
            self.totals.memory.replace(old, new);
            self.totals.stored_symbols |= symbols;
        }
    }

    /// Notes in the running thread's fingerprint that a cell of its own holds `value`.
    pub(super) fn set_private_contents(&mut self, id: CellId, value: Value) {
        let new = self.cell_fingerprint(id, value).0;
        let cell = self.memory.cells.edit(id);
        let old = std::mem::replace(&mut cell.private, new);
        self.memory.objects.edit(cell.object).private.replace(old, new);
        self.me.private.replace(old, new);
    }
}
