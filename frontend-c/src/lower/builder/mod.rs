//! Assembles the blocks of one function.

mod operands;

use std::sync::Arc;

use espalier_ir::{
    BinaryOp, Block, BlockId, Expr, ExprKind, Fence, Function, Instr, Order, Reg, Register, Source,
    Span, Statement, Terminator, Ty, UnaryOp,
};

use crate::passes::{Draft, Region};
pub use operands::Operands;

/// An expression with more nodes than this goes into a register, which also bounds its depth.
const MAX_NODES: usize = 24;

/// A function under construction.
pub struct Builder {
    /// The place given to what is emitted.
    pub span: Span,
    /// The type of pointers.
    pub pointer: Ty,
    registers: Vec<Register>,
    blocks: Vec<Block>,
    /// The blocks in the order in which they were filled. The last one is being filled.
    placed: Vec<BlockId>,
    /// The finished regions inside the innermost open strand, or inside none.
    regions: Vec<Region>,
    sequence_points: usize,
    loose: Vec<Reg>,
}

impl Builder {
    pub fn new(pointer: Ty, span: Span) -> Builder {
        let (registers, blocks, placed, regions, loose) = Default::default();
        let mut builder = Builder {
            span,
            pointer,
            registers,
            blocks,
            placed,
            regions,
            sequence_points: 0,
            loose,
        };
        let (prologue, first) = (builder.block(), builder.block());
        builder.lay_out(prologue);
        builder.continue_at(first);
        builder
    }

    pub fn register(&mut self, ty: Ty, name: Option<Arc<str>>) -> Reg {
        self.registers.push(Register { ty, name });
        Reg::new(self.registers.len() - 1)
    }

    pub fn read(&self, reg: Reg) -> Expr {
        Expr::reg(self.registers[reg.index()].ty, reg)
    }

    pub fn block(&mut self) -> BlockId {
        self.blocks.push(Block {
            statements: Vec::new(),
            terminator: Terminator::Halt,
            span: self.span,
        });
        BlockId::new(self.blocks.len() - 1)
    }

    fn current(&mut self) -> &mut Block {
        let id = self.placed[self.placed.len() - 1];
        &mut self.blocks[id.index()]
    }

    fn lay_out(&mut self, block: BlockId) {
        self.placed.push(block);
    }

    /// Ends the current block, and goes on to fill `next`.
    pub fn end_then(&mut self, terminator: Terminator, next: BlockId) {
        let span = self.span;
        let block = self.current();
        (block.terminator, block.span) = (terminator, span);
        self.lay_out(next);
    }

    /// Ends the current block. What follows is dead code, up to the next label.
    pub fn end(&mut self, terminator: Terminator) {
        let dead = self.block();
        self.end_then(terminator, dead);
    }

    /// Falls through to `block`.
    pub fn continue_at(&mut self, block: BlockId) {
        self.end_then(Terminator::Jump(block), block);
    }

    /// The terminator that tests `condition`.
    pub fn branch(condition: Expr, then: BlockId, otherwise: BlockId) -> Terminator {
        match condition.kind {
            ExprKind::Constant(value) => {
                Terminator::Jump(if value == 0 { otherwise } else { then })
            }
            _ => Terminator::Branch { condition, then, otherwise },
        }
    }

    /// Goes to `target` if `condition` holds, and falls through if not.
    pub fn jump_if(&mut self, condition: Expr, target: BlockId) {
        let next = self.block();
        self.end_then(Builder::branch(condition, target, next), next);
    }

    /// Goes on only if `condition` holds.
    pub fn assume(&mut self, condition: Expr) {
        let (stop, next) = (self.block(), self.block());
        self.end_then(Builder::branch(condition, next, stop), stop);
        self.end_then(Terminator::Halt, next);
    }

    /// Whether anything but straight, empty blocks has been made.
    pub fn has_code(&self) -> bool {
        self.blocks.len() > 2 || self.blocks.iter().any(|block| !block.statements.is_empty())
    }

    pub fn emit(&mut self, instr: Instr) {
        let span = self.span;
        self.current().statements.push(Statement { instr, span });
    }

    /// Emits an instruction that runs once, when the function is entered.
    pub fn emit_first(&mut self, instr: Instr) {
        self.blocks[0].statements.push(Statement { instr, span: self.span });
    }

    /// Emits an instruction that assigns a new temporary, and gives that temporary.
    pub fn define(&mut self, ty: Ty, instr: impl FnOnce(Reg) -> Instr) -> Expr {
        let dst = self.register(ty, None);
        self.emit(instr(dst));
        Expr::reg(ty, dst)
    }

    pub fn assign(&mut self, dst: Reg, value: Expr) {
        let value = value.cast(self.registers[dst.index()].ty);
        self.emit(Instr::Assign { dst, value });
    }

    /// `value` as it is now, whatever is assigned later.
    pub fn snapshot(&mut self, value: Expr) -> Expr {
        let mut varies = false;
        value.for_each_reg(&mut |reg| varies |= self.registers[reg.index()].name.is_some());
        if varies { self.define(value.ty, |dst| Instr::Assign { dst, value }) } else { value }
    }

    pub fn any(&mut self, ty: Ty, source: Source) -> Expr {
        self.define(ty, |dst| Instr::Any { dst, source })
    }

    pub fn load(&mut self, ty: Ty, address: Expr, order: Order) -> Expr {
        let address = address.cast(self.pointer);
        self.define(ty, |dst| Instr::Load { dst, address, order, unsequenced: false })
    }

    pub fn store(&mut self, address: Expr, value: Expr, order: Order) {
        self.emit(Instr::Store { address: address.cast(self.pointer), value, order });
    }

    pub fn fence(&mut self, fence: Fence) {
        self.emit(Instr::Fence(fence));
    }

    pub fn size(&self, bytes: u64) -> Expr {
        Expr::constant(self.pointer, bytes.into())
    }

    fn bounded(&mut self, value: Expr) -> Expr {
        let mut nodes = 0;
        value.walk(&mut |_| nodes += 1);
        if nodes > MAX_NODES {
            self.define(value.ty, |dst| Instr::Assign { dst, value })
        } else {
            value
        }
    }

    pub fn unary(&mut self, ty: Ty, op: UnaryOp, operand: Expr) -> Expr {
        match constant(&operand).map(|value| op.apply(operand.ty, ty, value)) {
            Some(Ok(result)) => Expr { ty, kind: ExprKind::Constant(result) },
            _ if op == UnaryOp::Cast && operand.ty == ty => operand,
            _ => self.bounded(Expr::unary(ty, op, operand)),
        }
    }

    pub fn cast(&mut self, value: Expr, ty: Ty) -> Expr {
        self.unary(ty, UnaryOp::Cast, value)
    }

    /// Applies `op` in the type of `left`; a comparison gives an `int`. Only constants are folded.
    pub fn binary(&mut self, op: BinaryOp, left: Expr, right: Expr) -> Expr {
        use espalier_ir::FloatOp::{Eq, Le, Lt};
        let compares = op.is_comparison() || matches!(op, BinaryOp::Float(Eq | Lt | Le));
        let ty = if compares { Ty::I32 } else { left.ty };
        let right =
            if matches!(op, BinaryOp::Shl | BinaryOp::Shr) { right } else { right.cast(left.ty) };
        if let (ExprKind::Constant(a), ExprKind::Constant(b)) = (&left.kind, &right.kind)
            && let Ok(result) = op.apply(left.ty, *a, *b)
        {
            return Expr { ty, kind: ExprKind::Constant(result) };
        }
        self.bounded(Expr::binary(ty, op, left, right))
    }

    /// [`Builder::binary`] with a constant on the right.
    pub fn with(&mut self, op: BinaryOp, left: Expr, right: i128) -> Expr {
        let right = Expr::constant(left.ty, right);
        self.binary(op, left, right)
    }

    /// The address `bytes` bytes after `address`.
    pub fn offset(&mut self, address: Expr, bytes: Expr) -> Expr {
        let (address, bytes) = (address.cast(self.pointer), bytes.cast(self.pointer));
        match (address.kind, &bytes.kind) {
            (kind, ExprKind::Constant(0)) => Expr { ty: self.pointer, kind },
            (ExprKind::Binary(BinaryOp::Offset, base, first), ExprKind::Constant(_))
                if matches!(first.kind, ExprKind::Constant(_)) =>
            {
                let sum = self.binary(BinaryOp::Add, *first, bytes);
                self.offset(*base, sum)
            }
            (kind, _) => self.binary(BinaryOp::Offset, Expr { ty: self.pointer, kind }, bytes),
        }
    }

    pub fn at(&mut self, address: Expr, bytes: u64) -> Expr {
        self.offset(address, self.size(bytes))
    }

    /// The function, with its blocks numbered in the order in which they were filled.
    pub fn finish(mut self, name: Arc<str>, span: Span, parameters: Vec<Reg>) -> Draft {
        // A block that was never filled is a label outside a new thread's statement.
        self.end(Terminator::Halt);
        self.current().terminator = Terminator::Unsupported("a jump out of a thread".into());
        let mut numbers = vec![BlockId::new(self.placed.len() - 1); self.blocks.len()];
        for (number, block) in self.placed.iter().enumerate() {
            numbers[block.index()] = BlockId::new(number);
        }
        let take = |id: &BlockId| {
            let block = &mut self.blocks[id.index()];
            let mut terminator = block.terminator.clone();
            terminator.retarget(|target| numbers[target.index()]);
            Block {
                statements: std::mem::take(&mut block.statements),
                terminator,
                span: block.span,
            }
        };
        let blocks = self.placed.iter().map(take).collect();
        let function = Function { name, span, parameters, registers: self.registers, blocks };
        Draft { function, regions: self.regions, loose: self.loose }
    }
}

/// The value of a constant.
pub fn constant(value: &Expr) -> Option<u128> {
    match value.kind {
        ExprKind::Constant(pattern) => Some(pattern),
        _ => None,
    }
}

/// The pointer that an address is counted from, and the distance if that is constant.
pub fn base_of(address: &Expr) -> (&Expr, Option<u64>) {
    match &address.kind {
        ExprKind::Binary(BinaryOp::Offset, pointer, bytes) => {
            let (base, distance) = base_of(pointer);
            (base, distance.zip(constant(bytes)).and_then(|(a, b)| a.checked_add(b as u64)))
        }
        _ => (address, Some(0)),
    }
}
