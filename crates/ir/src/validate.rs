//! Checks that a program keeps the rules that its types cannot express.

use std::fmt;

use crate::{
    BinaryOp, Block, Condition, Contents, Expr, ExprKind, FloatOp, Global, Instr, Order, Program,
    PropertyId, Reg, Register, Span, Terminator, Ty, UnaryOp,
};

/// A broken rule, and where it is broken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid(String);

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Invalid {}

/// The rule that is broken, if one is.
type Outcome<T = ()> = Result<T, &'static str>;

fn require(holds: bool, rule: &'static str) -> Outcome {
    if holds { Ok(()) } else { Err(rule) }
}

impl Program {
    /// Checks that every index is in range, that operands have the types that their operations
    /// need, and that every register is assigned before it is read.
    pub fn validate(&self) -> Result<(), Invalid> {
        let at = |place: &str, rule| Invalid(format!("{place}: {rule}"));
        let outermost = Validator { program: self, registers: &[] };
        outermost.tables().map_err(|rule| at("the program", rule))?;
        for global in &self.globals {
            outermost.global(global).map_err(|rule| at(&global.name, rule))?;
        }
        for function in &self.functions {
            let validator = Validator { program: self, registers: &function.registers };
            for &parameter in &function.parameters {
                validator.reg(parameter).map_err(|rule| at(&function.name, rule))?;
            }
            for (index, block) in function.blocks.iter().enumerate() {
                let outcome = validator.block(block, function.blocks.len());
                outcome.map_err(|rule| at(&format!("{}, b{index}", function.name), rule))?;
            }
            if let Some(reg) = function.unassigned_registers().first() {
                return Err(at(
                    &format!("{}, %{}", function.name, reg.0),
                    "read before it is assigned",
                ));
            }
        }
        Ok(())
    }
}

struct Validator<'p> {
    program: &'p Program,
    registers: &'p [Register],
}

impl Validator<'_> {
    fn tables(&self) -> Outcome {
        let Program { functions, entry, properties, .. } = self.program;
        let entry = functions.get(entry.index()).ok_or("no such entry")?;
        require(
            !entry.is_outside() && entry.parameters.is_empty(),
            "the entry needs a body and no parameters",
        )?;
        require(
            properties.is_sorted_by_key(|property| property.span),
            "the properties are not in source order",
        )?;
        properties.iter().try_for_each(|property| self.span(property.span))
    }

    fn global(&self, global: &Global) -> Outcome {
        let Contents::Values(values) = &global.contents else { return Ok(()) };
        let mut end = 0;
        for (offset, value) in values {
            self.expr(value, 1)?;
            require(*offset >= end, "initial values overlap or are out of order")?;
            end = offset.saturating_add(value.ty.bytes());
        }
        require(
            global.bytes.is_some_and(|bytes| end <= bytes),
            "initial values lie outside the object",
        )
    }

    fn span(&self, span: Span) -> Outcome {
        require(span.line == 0 || span.file.index() < self.program.files.len(), "no such file")
    }

    fn property(&self, property: PropertyId) -> Outcome {
        require(property.index() < self.program.property_count(), "no such property")
    }

    fn reg(&self, reg: Reg) -> Outcome<Ty> {
        self.registers.get(reg.index()).map(|register| register.ty).ok_or("no such register")
    }

    fn pointers(&self, types: &[Ty]) -> Outcome {
        require(
            types.iter().all(|&ty| ty == self.program.target.pointer),
            "an address, size or handle has another type",
        )
    }

    fn block(&self, block: &Block, blocks: usize) -> Outcome {
        let mut in_group = false;
        for statement in &block.statements {
            self.span(statement.span)?;
            self.instr(&statement.instr)?;
            in_group = match statement.instr {
                Instr::Load { unsequenced: true, .. } if !in_group => {
                    return Err("an unsequenced load follows no load");
                }
                Instr::Load { .. } => true,
                Instr::Assign { .. } | Instr::Check { .. } => in_group,
                _ => false,
            };
        }
        self.span(block.span)?;
        block.terminator.operand().map_or(Ok(()), |operand| self.expr(operand, 1))?;
        require(block.terminator.successors().all(|next| next.index() < blocks), "no such block")?;
        match &block.terminator {
            Terminator::Fail(property) => self.property(*property),
            Terminator::ExitThread(result) => self.pointers(&[result.ty]),
            _ => Ok(()),
        }
    }

    fn instr(&self, instr: &Instr) -> Outcome {
        let mut outcome = instr.results().try_for_each(|reg| self.reg(reg).map(drop));
        instr.for_each_operand(|operand| outcome = outcome.and_then(|()| self.expr(operand, 1)));
        outcome?;
        let receives = |dst: &Reg, value: &Expr| {
            require(self.reg(*dst)? == value.ty, "a register gets another type")
        };
        match instr {
            Instr::Assign { dst, value } => receives(dst, value),
            Instr::Load { address, order, .. } => {
                require(!matches!(order, Order::Release | Order::AcqRel), "a load releases")?;
                self.pointers(&[address.ty])
            }
            Instr::Store { address, order, .. } => {
                require(!matches!(order, Order::Acquire | Order::AcqRel), "a store acquires")?;
                self.pointers(&[address.ty])
            }
            Instr::Update { dst, address, value, .. } => {
                receives(dst, value).and(self.pointers(&[address.ty]))
            }
            Instr::CompareSwap { dst, address, expected, desired, .. } => receives(dst, expected)
                .and(receives(dst, desired))
                .and(self.pointers(&[address.ty])),
            Instr::Copy { to, from, bytes } => self.pointers(&[to.ty, from.ty, bytes.ty]),
            Instr::Fill { to, value, bytes } => {
                require(value.ty.bits == 8, "a fill's value is no byte")
                    .and(self.pointers(&[to.ty, bytes.ty]))
            }
            Instr::Scramble { to, bytes, .. } => {
                self.pointers(&[to.ty, bytes.as_ref().unwrap_or(to).ty])
            }
            Instr::Allocate { dst, bytes, .. } => self.pointers(&[self.reg(*dst)?, bytes.ty]),
            Instr::Reallocate { dst, old: a, bytes: b }
            | Instr::Spawn { dst, function: a, argument: b } => {
                self.pointers(&[self.reg(*dst)?, a.ty, b.ty])
            }
            Instr::Join { dst, handle } => {
                self.pointers(&[handle.ty, dst.map_or(Ok(handle.ty), |dst| self.reg(dst))?])
            }
            Instr::ThisThread { dst } => self.pointers(&[self.reg(*dst)?]),
            Instr::Free { address }
            | Instr::Call { callee: address, .. }
            | Instr::Lock { address, .. }
            | Instr::Unlock { address, .. } => self.pointers(&[address.ty]),
            Instr::Check { property, condition: Condition::InBounds { address, bytes } } => {
                self.property(*property).and(self.pointers(&[address.ty, bytes.ty]))
            }
            Instr::Check {
                property,
                condition: Condition::HeapStart(address) | Condition::Readable(address),
            } => self.property(*property).and(self.pointers(&[address.ty])),
            Instr::Visit(property) | Instr::Check { property, .. } => self.property(*property),
            Instr::Any { .. }
            | Instr::SpinEnd { .. }
            | Instr::Fence(_)
            | Instr::AtomicBegin
            | Instr::AtomicEnd => Ok(()),
        }
    }

    fn expr(&self, expr: &Expr, depth: usize) -> Outcome {
        let (ty, is_float) = (expr.ty, |ty: Ty| matches!(ty.bits, 32 | 64));
        require(depth <= Expr::MAX_DEPTH, "an expression is too deep")?;
        require(matches!(ty.bits, 8 | 16 | 32 | 64 | 128), "no such width")?;
        match &expr.kind {
            ExprKind::Constant(pattern) => {
                require(*pattern <= ty.mask(), "a constant is wider than its type")
            }
            ExprKind::Reg(reg) => {
                require(self.reg(*reg)? == ty, "a register is read as another type")
            }
            ExprKind::Global(id) => {
                require(id.index() < self.program.globals.len(), "no such global")
                    .and(self.pointers(&[ty]))
            }
            ExprKind::Function(id) => {
                require(id.index() < self.program.functions.len(), "no such function")
                    .and(self.pointers(&[ty]))
            }
            ExprKind::Unary(op, operand) => {
                self.expr(operand, depth + 1)?;
                let from =
                    is_float(operand.ty) || matches!(op, UnaryOp::Cast | UnaryOp::IntToFloat);
                let to = is_float(ty) || matches!(op, UnaryOp::Cast | UnaryOp::FloatToInt);
                require(from && to, "no float has this width")
            }
            ExprKind::Binary(op, left, right) => {
                self.expr(left, depth + 1)?;
                self.expr(right, depth + 1)?;
                let compares = op.is_comparison()
                    || matches!(op, BinaryOp::Float(FloatOp::Eq | FloatOp::Lt | FloatOp::Le));
                require(compares || left.ty == ty, "a result differs in type from its operand")?;
                require(
                    left.ty == right.ty || matches!(op, BinaryOp::Shl | BinaryOp::Shr),
                    "two operands differ in type",
                )?;
                match op {
                    BinaryOp::AddExact | BinaryOp::SubExact | BinaryOp::MulExact => {
                        require(ty.signed, "exact arithmetic is unsigned")
                    }
                    BinaryOp::Float(_) => require(is_float(left.ty), "no float has this width"),
                    BinaryOp::Offset => self.pointers(&[ty]),
                    _ => Ok(()),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BlockId, Function, FunctionId, Source, Statement, Target};

    /// A program of one function with one `int` register.
    fn program(blocks: Vec<(Vec<Instr>, Terminator)>) -> Program {
        let span = Span::default();
        let block = |(instrs, terminator): (Vec<Instr>, _)| {
            let statements = instrs.into_iter().map(|instr| Statement { instr, span }).collect();
            Block { statements, terminator, span }
        };
        let (registers, blocks) =
            (vec![Register { ty: Ty::I32, name: None }], blocks.into_iter().map(block).collect());
        Program {
            target: Target { pointer: Ty::U64, big_endian: false },
            files: Vec::new(),
            globals: Vec::new(),
            functions: vec![Function {
                name: "f".into(),
                span,
                parameters: Vec::new(),
                registers,
                blocks,
            }],
            properties: Vec::new(),
            implicit_checks: Vec::new(),
            block_variable: None,
            entry: FunctionId(0),
        }
    }

    #[test]
    fn a_register_must_be_assigned_on_every_path() {
        let with = |otherwise| {
            let branch = Terminator::Branch {
                condition: Expr::constant(Ty::I32, 1),
                then: BlockId(1),
                otherwise,
            };
            program(vec![
                (vec![], branch),
                (
                    vec![Instr::Any { dst: Reg(0), source: Source::Choice }],
                    Terminator::Jump(BlockId(2)),
                ),
                (vec![], Terminator::Return(Some(Expr::reg(Ty::I32, Reg(0))))),
            ])
        };
        assert_eq!(with(BlockId(1)).validate(), Ok(()));
        assert_eq!(
            with(BlockId(2)).validate(),
            Err(Invalid("f, %0: read before it is assigned".into()))
        );
    }

    #[test]
    fn each_broken_rule_is_named() {
        let (int, address) = (Expr::constant(Ty::I32, 1), Expr::constant(Ty::U64, 8));
        let assign = |value| Instr::Assign { dst: Reg(0), value };
        let load = |address, unsequenced| Instr::Load {
            dst: Reg(0),
            address,
            order: Order::Plain,
            unsequenced,
        };
        for (instr, rule) in [
            (assign(address.clone()), "a register gets another type"),
            (assign(Expr::reg(Ty::I32, Reg(1))), "no such register"),
            (
                assign(Expr::binary(Ty::I32, BinaryOp::Add, int.clone(), address.clone())),
                "two operands differ in type",
            ),
            (load(int, false), "an address, size or handle has another type"),
            (load(address, true), "an unsequenced load follows no load"),
            (Instr::Visit(PropertyId(0)), "no such property"),
        ] {
            let outcome = program(vec![(vec![instr], Terminator::Halt)]).validate();
            assert_eq!(outcome, Err(Invalid(format!("f, b0: {rule}"))));
        }
    }
}
