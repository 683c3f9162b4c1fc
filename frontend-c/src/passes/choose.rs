//! Makes one program of several, so that a verdict covers them all.

use espalier_ir::{
    BinaryOp, Block, BlockId, Expr, ExprKind, Function, FunctionId, Instr, Program, PropertyKind,
    Reg, Register, Source, Span, Statement, Terminator, Ty,
};

use super::link::{Numbers, link};
use crate::ast::Properties;

/// The program that runs any one of `programs`, which have one target and one table of files. Its
/// first input is that one's number, from 1. They share no object, and equal properties become one.
pub fn any_of(programs: Vec<Program>, asked: &[PropertyKind]) -> Program {
    let (target, files) = (programs[0].target, programs[0].files.clone());
    let (mut globals, mut functions, mut entries) = (Vec::new(), Vec::new(), Vec::new());
    let block_variable = programs.iter().filter_map(|program| program.block_variable).min();
    let mut properties = Properties::default();
    for mut program in programs {
        let numbers = Numbers {
            globals: (globals.len()..).take(program.globals.len()).collect(),
            functions: (functions.len()..).take(program.functions.len()).collect(),
            properties: program.all_properties().cloned().map(|one| properties.add(one)).collect(),
        };
        numbers.apply(&mut program.globals, &mut program.functions);
        entries.push(FunctionId::new(numbers.functions[program.entry.index()]));
        globals.extend(program.globals.into_iter().map(Some));
        functions.extend(program.functions);
    }
    let entry = FunctionId::new(functions.len());
    functions.push(chooser(&functions[entries[0].index()], &entries, target.pointer));
    let functions = functions.into_iter().map(Some).collect();
    let linked = link(target, files, globals, functions, (properties.into_vec(), asked), entry);
    Program { block_variable, ..linked }
}

/// A function with the name and place of `like`, that calls one of `entries`.
fn chooser(like: &Function, entries: &[FunctionId], pointer: Ty) -> Function {
    let span = Span::default();
    let block = |instr: Option<Instr>, terminator| Block {
        statements: instr.into_iter().map(|instr| Statement { instr, span }).collect(),
        terminator,
        span,
    };
    let input = Instr::Any { dst: Reg(0), source: Source::Input("the configuration".into()) };
    let mut blocks = vec![block(Some(input), Terminator::Jump(BlockId(1)))];
    for (&entry, number) in entries.iter().zip(1..) {
        let (chosen, number) = (Expr::reg(Ty::I32, Reg(0)), Expr::constant(Ty::I32, number));
        let condition = Expr::binary(Ty::I32, BinaryOp::Eq, chosen, number);
        let [then, otherwise] = [1, 2].map(|ahead| BlockId::new(blocks.len() + ahead));
        let callee = Expr { ty: pointer, kind: ExprKind::Function(entry) };
        let call = Instr::Call { dst: None, callee, arguments: Vec::new() };
        blocks.push(block(None, Terminator::Branch { condition, then, otherwise }));
        blocks.push(block(Some(call), Terminator::Return(None)));
    }
    blocks.push(block(None, Terminator::Halt));
    Function {
        name: like.name.clone(),
        span: like.span,
        parameters: Vec::new(),
        registers: vec![Register { ty: Ty::I32, name: None }],
        blocks,
    }
}
