//! Moves into registers the stack objects whose address goes nowhere: the `expected` of a
//! compare-and-swap, a thread's handle, a small struct. No other thread can see such an object.

use std::collections::BTreeMap;
use std::sync::Arc;

use espalier_ir::{
    Expr, ExprKind, Function, Instr, Order, Reg, Register, Shape, Statement, Storage, Ty,
};
use rustc_hash::FxHashMap;

use crate::lower::builder::{base_of, constant};

/// An object that has been used only by plain loads and stores at constant offsets, so far.
struct Candidate {
    name: Arc<str>,
    shape: Arc<Shape>,
    bytes: u64,
    /// The parts that are accessed, by offset. They do not overlap.
    parts: BTreeMap<u64, (Ty, Reg)>,
}

impl Candidate {
    fn admits(&mut self, offset: u64, ty: Ty) -> bool {
        let Some(end) = offset.checked_add(ty.bytes()).filter(|&end| end <= self.bytes) else {
            return false;
        };
        match self.parts.range(..end).next_back() {
            Some((&at, (known, _))) if at + known.bytes() > offset => {
                at == offset && known.bits == ty.bits
            }
            _ => self.parts.insert(offset, (ty, Reg::default())).is_none(),
        }
    }
}

/// The register that an address is a constant offset from, and that offset.
fn direct(address: &Expr) -> Option<(Reg, u64)> {
    match base_of(address) {
        (Expr { kind: ExprKind::Reg(reg), .. }, Some(offset)) => Some((*reg, offset)),
        _ => None,
    }
}

pub fn run(function: &mut Function) {
    let mut objects = candidates(function);
    if objects.is_empty() {
        return;
    }
    let mut ordered: Vec<_> = objects.iter_mut().collect();
    ordered.sort_by_key(|(reg, _)| **reg);
    for (_, object) in ordered {
        for (&offset, (ty, reg)) in &mut object.parts {
            let name = object.shape.part(&object.name, offset, ty.bytes()).0;
            *reg = Reg::new(function.registers.len());
            function.registers.push(Register { ty: *ty, name: Some(name.into()) });
        }
    }
    let part = |address: &Expr| {
        direct(address).and_then(|(reg, offset)| objects.get(&reg)?.parts.get(&offset).copied())
    };
    let Function { blocks, registers, .. } = function;
    for block in blocks {
        for Statement { instr, span } in std::mem::take(&mut block.statements) {
            let mut emit = |instr| block.statements.push(Statement { instr, span });
            match instr {
                Instr::Allocate { dst, .. } if objects.contains_key(&dst) => {}
                Instr::Load { dst, ref address, .. } => match part(address) {
                    Some((ty, reg)) => emit(Instr::Assign {
                        dst,
                        value: Expr::reg(ty, reg).cast(registers[dst.index()].ty),
                    }),
                    None => emit(instr),
                },
                Instr::Store { address, value, order } => match part(&address) {
                    Some((ty, dst)) => emit(Instr::Assign { dst, value: value.cast(ty) }),
                    None => emit(Instr::Store { address, value, order }),
                },
                Instr::Scramble { ref to, ref source, .. } => {
                    match direct(to).and_then(|(reg, _)| objects.get(&reg)) {
                        Some(object) => object
                            .parts
                            .values()
                            .for_each(|&(_, dst)| emit(Instr::Any { dst, source: source.clone() })),
                        None => emit(instr),
                    }
                }
                _ => emit(instr),
            }
        }
    }
}

/// The objects that are made on entry and can be promoted, by the register of their address.
fn candidates(function: &Function) -> FxHashMap<Reg, Candidate> {
    let mut objects = FxHashMap::default();
    for statement in function.blocks.iter().take(1).flat_map(|block| &block.statements) {
        if let Instr::Allocate { dst, bytes, storage: Storage::Stack, name, shape, .. } =
            &statement.instr
        {
            let (name, shape, bytes) =
                (name.clone(), shape.clone(), constant(bytes).unwrap_or(0) as u64);
            objects.insert(*dst, Candidate { name, shape, bytes, parts: BTreeMap::new() });
        }
    }
    let escape = |objects: &mut FxHashMap<_, _>, expr: &Expr| {
        expr.for_each_reg(&mut |reg| drop(objects.remove(&reg)))
    };
    for block in &function.blocks {
        for Statement { instr, .. } in &block.statements {
            let (address, ty) = match instr {
                Instr::Load { dst, address, order: Order::Plain, .. } => {
                    (address, function.registers[dst.index()].ty)
                }
                Instr::Store { address, value, order: Order::Plain } => {
                    escape(&mut objects, value);
                    (address, value.ty)
                }
                Instr::Scramble { to, bytes: Some(bytes), .. } if is_whole(&objects, to, bytes) => {
                    continue;
                }
                _ => {
                    instr.for_each_operand(|operand| escape(&mut objects, operand));
                    continue;
                }
            };
            let admitted = direct(address)
                .and_then(|(reg, offset)| Some(objects.get_mut(&reg)?.admits(offset, ty)));
            if admitted != Some(true) {
                escape(&mut objects, address);
            }
        }
        block.terminator.operand().into_iter().for_each(|operand| escape(&mut objects, operand));
    }
    objects
}

/// Whether a [`Instr::Scramble`] covers exactly one of the objects.
fn is_whole(objects: &FxHashMap<Reg, Candidate>, to: &Expr, bytes: &Expr) -> bool {
    let object =
        direct(to).filter(|&(_, offset)| offset == 0).and_then(|(reg, _)| objects.get(&reg));
    object.is_some_and(|object| constant(bytes) == Some(object.bytes.into()))
}
