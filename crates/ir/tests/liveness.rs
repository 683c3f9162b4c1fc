//! Liveness against its definition, and on a large function.

use std::collections::BTreeSet;

use espalier_ir::{
    Block, BlockId, Expr, ExprKind, Function, FunctionId, Instr, Liveness, Program, Reg, Register,
    Span, Statement, Target, Terminator, Ty,
};

fn value(reg: u32) -> Expr {
    Expr::reg(Ty::I32, Reg(reg))
}

/// A block of copies, each to the first register from the second.
fn block(copies: &[(u32, u32)], terminator: Terminator) -> Block {
    let span = Span::default();
    let copy = |&(dst, from): &(u32, u32)| Statement {
        instr: Instr::Assign { dst: Reg(dst), value: value(from) },
        span,
    };
    Block { statements: copies.iter().map(copy).collect(), terminator, span }
}

fn branch(on: u32, then: u32, otherwise: u32) -> Terminator {
    Terminator::Branch { condition: value(on), then: BlockId(then), otherwise: BlockId(otherwise) }
}

fn program(registers: u32, blocks: Vec<Block>) -> Program {
    let function = Function {
        name: "f".into(),
        span: Span::default(),
        parameters: vec![Reg(0)],
        registers: vec![Register { ty: Ty::I32, name: None }; registers as usize],
        blocks,
    };
    Program {
        target: Target { pointer: Ty::U64, big_endian: false },
        files: Vec::new(),
        globals: Vec::new(),
        functions: vec![function],
        properties: Vec::new(),
        implicit_checks: Vec::new(),
        block_variable: None,
        entry: FunctionId(0),
    }
}

/// Whether some path from `start` reads `reg` before it assigns it.
fn is_read(blocks: &[Block], start: (usize, usize), reg: Reg) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some((block, index)) = pending.pop() {
        if !seen.insert((block, index)) {
            continue;
        }
        let Block { statements, terminator, .. } = &blocks[block];
        let operand = match statements.get(index).map(|statement| &statement.instr) {
            Some(Instr::Assign { dst, value }) => {
                pending.extend((*dst != reg).then_some((block, index + 1)));
                Some(value)
            }
            _ => {
                pending.extend(terminator.successors().map(|next| (next.index(), 0)));
                terminator.operand()
            }
        };
        if operand.is_some_and(|operand| operand.kind == ExprKind::Reg(reg)) {
            return true;
        }
    }
    false
}

#[test]
fn a_register_is_live_exactly_where_a_path_reads_it() {
    const BLOCKS: u32 = 8;
    const REGISTERS: [u32; 6] = [0, 1, 63, 64, 130, 199];
    for seed in 0..300 {
        let reg = || fastrand::choice(REGISTERS).unwrap();
        let random_block = |_| {
            let copies: Vec<_> = (0..fastrand::usize(..4)).map(|_| (reg(), reg())).collect();
            let terminator = match fastrand::u32(..4) {
                0 => Terminator::Return(Some(value(reg()))),
                1 => Terminator::Jump(BlockId(fastrand::u32(..BLOCKS))),
                _ => branch(reg(), fastrand::u32(..BLOCKS), fastrand::u32(..BLOCKS)),
            };
            block(&copies, terminator)
        };
        fastrand::seed(seed);
        let program = program(200, (0..BLOCKS).map(random_block).collect());
        let (function, liveness) = (&program.functions[0], Liveness::new(&program));
        let read_from = |point| {
            REGISTERS.into_iter().map(Reg).filter(move |&reg| is_read(&function.blocks, point, reg))
        };
        for (id, block) in function.blocks.iter().enumerate() {
            for index in 0..=block.statements.len() {
                let live = liveness.before(FunctionId(0), BlockId::new(id), index);
                assert!(live.iter().eq(read_from((id, index))), "seed {seed}, b{id}, {index}");
            }
        }
        let unassigned = read_from((0, 0)).filter(|reg| !function.parameters.contains(reg));
        assert_eq!(function.unassigned_registers(), Vec::from_iter(unassigned), "seed {seed}");
    }
}

#[test]
fn thousands_of_registers_stay_live_around_a_loop_of_thousands_of_blocks() {
    const SIZE: u32 = 5000;
    let mut blocks: Vec<_> = (0..SIZE).map(|n| block(&[(n, n)], branch(n, n + 1, 0))).collect();
    blocks.push(block(&[], Terminator::Return(None)));
    let program = program(SIZE, blocks);
    let liveness = Liveness::new(&program);
    for n in 0..SIZE {
        assert_eq!(liveness.before(FunctionId(0), BlockId(n), 1).len(), SIZE as usize);
    }
}
