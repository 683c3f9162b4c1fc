//! The text of a program, for people and for snapshot tests.

use std::fmt::{self, Display, Formatter, Write};

use crate::{
    BinaryOp, Condition, Contents, Expr, ExprKind, Fence, FloatOp, Function, Global, Instr, Order,
    Pairs, Program, Reg, Source, Terminator, Ty, UnaryOp,
};

impl Display for Ty {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.signed { 'i' } else { 'u' }, self.bits)
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, property) in self.all_properties().enumerate() {
            let (kind, line) = (property.kind.name(), property.span.line);
            writeln!(f, "property p{index}: {kind} `{}` on line {line}", property.text)?;
        }
        let outermost = Printer { program: self, function: None };
        self.globals
            .iter()
            .enumerate()
            .try_for_each(|(index, global)| outermost.global(f, index, global))?;
        for (index, function) in self.functions.iter().enumerate() {
            Printer { program: self, function: Some(function) }.function(f, index, function)?;
        }
        Ok(())
    }
}

/// The name of an enumeration's variant, in lower case.
fn word(variant: impl fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

/// What follows the name of an access that has this order.
fn suffix(order: Order) -> String {
    if order == Order::Plain { String::new() } else { format!(".{}", word(order)) }
}

fn source(source: &Source) -> String {
    match source {
        Source::Input(name) => format!("input {name}"),
        Source::Uninitialised(name) => format!("uninitialised {name}"),
        Source::Choice | Source::Order => "choice".into(),
        Source::Outside(name) | Source::Assembly(name) => format!("outside {name}"),
        Source::Approximation(name) => format!("approximation of {name}"),
    }
}

fn fence(fence: Fence) -> String {
    const PAIRS: [(Pairs, &str); 4] = [
        (Pairs::LOAD_LOAD, "load-load"),
        (Pairs::LOAD_STORE, "load-store"),
        (Pairs::STORE_LOAD, "store-load"),
        (Pairs::STORE_STORE, "store-store"),
    ];
    match fence {
        Fence::Atomic(order) => word(order),
        Fence::Mutex | Fence::Locked => word(fence),
        Fence::FULL => "full".into(),
        Fence::Exactly(pairs) => {
            let named = PAIRS.iter().filter(|(pair, _)| pairs.contains(*pair));
            named.map(|(_, name)| *name).collect::<Vec<_>>().join(" ")
        }
    }
}

fn operator(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Add => "+",
        BinaryOp::Sub => "-",
        BinaryOp::Mul => "*",
        BinaryOp::AddExact => "+!",
        BinaryOp::SubExact => "-!",
        BinaryOp::MulExact => "*!",
        BinaryOp::Offset => "@",
        BinaryOp::Div => "/",
        BinaryOp::Rem => "%",
        BinaryOp::And => "&",
        BinaryOp::Or => "|",
        BinaryOp::Xor => "^",
        BinaryOp::Shl => "<<",
        BinaryOp::Shr => ">>",
        BinaryOp::Eq => "==",
        BinaryOp::Ne => "!=",
        BinaryOp::Lt => "<",
        BinaryOp::Le => "<=",
        BinaryOp::Float(FloatOp::Add) => "+.",
        BinaryOp::Float(FloatOp::Sub) => "-.",
        BinaryOp::Float(FloatOp::Mul) => "*.",
        BinaryOp::Float(FloatOp::Div) => "/.",
        BinaryOp::Float(FloatOp::Eq) => "==.",
        BinaryOp::Float(FloatOp::Lt) => "<.",
        BinaryOp::Float(FloatOp::Le) => "<=.",
    }
}

/// Prints what lies in a function, or outside all. It also prints a program that is not valid.
struct Printer<'p> {
    program: &'p Program,
    function: Option<&'p Function>,
}

impl Printer<'_> {
    fn global(&self, f: &mut Formatter<'_>, index: usize, global: &Global) -> fmt::Result {
        let kind = if global.constant { "constant" } else { "global" };
        let storage = if global.thread_local { "thread-local " } else { "" };
        let bytes = global.bytes.map_or("?".into(), |bytes| bytes.to_string());
        write!(f, "{storage}{kind} g{index} {}[{bytes}]", global.name)?;
        let Contents::Values(values) = &global.contents else { return writeln!(f, " = unknown") };
        for (position, (offset, value)) in values.iter().enumerate() {
            write!(
                f,
                "{} {offset}: {} {}",
                if position == 0 { " =" } else { "," },
                value.ty,
                self.expr(value)
            )?;
        }
        writeln!(f)
    }

    fn function(&self, f: &mut Formatter<'_>, index: usize, function: &Function) -> fmt::Result {
        let kind = match index == self.program.entry.index() {
            true => "entry",
            false if function.is_outside() => "outside",
            false => "function",
        };
        let parameters: Vec<String> =
            function.parameters.iter().map(|&reg| self.typed(reg)).collect();
        writeln!(f, "\n{kind} f{index} {}({})", function.name, parameters.join(", "))?;
        for (index, block) in function.blocks.iter().enumerate() {
            writeln!(f, "b{index}:")?;
            for statement in &block.statements {
                let results: Vec<String> =
                    statement.instr.results().map(|reg| self.typed(reg)).collect();
                let assigns = if results.is_empty() { "" } else { " = " };
                writeln!(f, "  {}{assigns}{}", results.join(", "), self.instr(&statement.instr))?;
            }
            writeln!(f, "  {}", self.terminator(&block.terminator))?;
        }
        Ok(())
    }

    fn reg(&self, reg: Reg) -> String {
        let name =
            self.function.and_then(|function| function.registers.get(reg.index())?.name.as_deref());
        format!("{}%{}", name.unwrap_or(""), reg.0)
    }

    fn typed(&self, reg: Reg) -> String {
        let register = self.function.and_then(|function| function.registers.get(reg.index()));
        format!(
            "{}: {}",
            self.reg(reg),
            register.map_or("?".into(), |register| register.ty.to_string())
        )
    }

    fn expr(&self, expr: &Expr) -> String {
        let operand = |inner: &Expr| match inner.kind {
            ExprKind::Binary(..) => format!("({})", self.expr(inner)),
            _ => self.expr(inner),
        };
        match &expr.kind {
            ExprKind::Constant(pattern) if expr.ty.signed => expr.ty.number(*pattern).to_string(),
            ExprKind::Constant(pattern) => pattern.to_string(),
            ExprKind::Reg(reg) => self.reg(*reg),
            ExprKind::Global(id) => {
                format!("&{}", self.program.globals.get(id.index()).map_or("?", |g| &g.name))
            }
            ExprKind::Function(id) => {
                self.program.functions.get(id.index()).map_or("?", |f| &f.name).into()
            }
            ExprKind::Unary(op, inner) => match op {
                UnaryOp::Cast => format!("{}({})", expr.ty, self.expr(inner)),
                UnaryOp::FloatToInt => format!("{}.whole({})", expr.ty, self.expr(inner)),
                UnaryOp::IntToFloat => format!("f{}.of({})", expr.ty.bits, self.expr(inner)),
                UnaryOp::FloatToFloat => format!("f{}({})", expr.ty.bits, self.expr(inner)),
            },
            ExprKind::Binary(op, left, right) => {
                format!("{} {} {}", operand(left), operator(*op), operand(right))
            }
        }
    }

    /// The instruction's name with what qualifies it, its operands, and a remark.
    fn instr(&self, instr: &Instr) -> String {
        let mut operands = Vec::new();
        instr.for_each_operand(|operand| operands.push(self.expr(operand)));
        let mut remark = String::new();
        let mut name = match instr {
            Instr::Assign { .. } => return operands.concat(),
            Instr::Call { .. } => {
                return format!("call {}({})", operands[0], operands[1..].join(", "));
            }
            Instr::Any { source: from, .. } => format!("any ({})", source(from)),
            Instr::Load { order, unsequenced, .. } => {
                remark = if *unsequenced { "unsequenced".into() } else { remark };
                format!("load{}", suffix(*order))
            }
            Instr::Store { value, order, .. } => format!("store{} {}", suffix(*order), value.ty),
            Instr::Update { op, order, .. } => format!("{}{}", word(op), suffix(*order)),
            Instr::CompareSwap { order, failure, weak, .. } => {
                format!(
                    "cas{}{}{}",
                    if *weak { ".weak" } else { "" },
                    suffix(*order),
                    suffix(*failure)
                )
            }
            Instr::Fence(kind) => format!("fence {}", fence(*kind)),
            Instr::Copy { .. } => "copy".into(),
            Instr::Fill { .. } => "fill".into(),
            Instr::Scramble { source: from, .. } => {
                remark = source(from);
                "scramble".into()
            }
            Instr::Allocate { storage, zeroed, name, .. } => {
                remark = name.to_string();
                format!("allocate.{}{}", word(storage), if *zeroed { ".zeroed" } else { "" })
            }
            Instr::Reallocate { .. } => "reallocate".into(),
            Instr::Free { .. } => "free".into(),
            Instr::Spawn { .. } => "spawn".into(),
            Instr::Join { .. } => "join".into(),
            Instr::ThisThread { .. } => "this-thread".into(),
            Instr::Lock { mutex: true, .. } => "lock.mutex".into(),
            Instr::Lock { mode, .. } => format!("lock.{}", word(mode)),
            Instr::Unlock { mutex: true, .. } => "unlock.mutex".into(),
            Instr::Unlock { .. } => "unlock".into(),
            Instr::AtomicBegin => "atomic-begin".into(),
            Instr::AtomicEnd => "atomic-end".into(),
            Instr::SpinEnd { .. } => "spin-end".into(),
            Instr::Visit(property) => format!("visit p{}", property.0),
            Instr::Check { property, condition } => {
                let demand = match condition {
                    Condition::NonZero(_) => "non-zero",
                    Condition::Defined(_) => "defined",
                    Condition::InBounds { .. } => "in-bounds",
                    Condition::HeapStart(_) => "heap-start",
                    Condition::Readable(_) => "readable",
                    Condition::Unknown => "unknown",
                };
                format!("check p{} {demand}", property.0)
            }
        };
        if !operands.is_empty() {
            let _ = write!(name, " {}", operands.join(", "));
        }
        if remark.is_empty() { name } else { format!("{name} ({remark})") }
    }

    fn terminator(&self, terminator: &Terminator) -> String {
        match terminator {
            Terminator::Jump(target) => format!("jump b{}", target.0),
            Terminator::Branch { condition, then, otherwise } => {
                format!("if {} then b{} else b{}", self.expr(condition), then.0, otherwise.0)
            }
            Terminator::Return(None) => "return".into(),
            Terminator::Return(Some(value)) => format!("return {}", self.expr(value)),
            Terminator::ExitThread(value) => format!("exit-thread {}", self.expr(value)),
            Terminator::Halt => "halt".into(),
            Terminator::Fail(property) => format!("fail p{}", property.0),
            Terminator::Unsupported(construct) => format!("unsupported: {construct}"),
        }
    }
}
