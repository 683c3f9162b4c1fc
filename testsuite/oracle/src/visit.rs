//! A walk over the parts of a program.

use crate::ast::{Expr, MemoryOperand, Order, Program, Stmt};

/// A part of a program.
pub enum Node<'a> {
    Block(&'a mut Vec<Stmt>),
    Stmt(&'a mut Stmt),
    Expr(&'a mut Expr),
    Order(&'a mut Order),
}

type Visitor<'v> = &'v mut dyn FnMut(Node<'_>);

impl Program {
    /// Shows `visitor` each part, and then the parts of what it left there.
    pub(crate) fn visit(&mut self, visitor: Visitor<'_>) {
        self.functions.iter_mut().for_each(|function| block(&mut function.body, visitor));
    }
}

pub fn block(body: &mut Vec<Stmt>, visitor: Visitor<'_>) {
    visitor(Node::Block(body));
    body.iter_mut().for_each(|stmt| statement(stmt, visitor));
}

pub fn statement(stmt: &mut Stmt, visitor: Visitor<'_>) {
    visitor(Node::Stmt(stmt));
    match stmt {
        Stmt::Assign(_, value)
        | Stmt::Evaluate(value)
        | Stmt::Assume(value)
        | Stmt::Assert(_, value)
        | Stmt::Join(value) => expression(value, visitor),
        Stmt::Store(target, value, order) => {
            place(target, visitor);
            expression(value, visitor);
            visitor(Node::Order(order));
        }
        Stmt::Fence(_) | Stmt::Jump(_) | Stmt::Free => {}
        Stmt::If(condition, then, otherwise) => {
            expression(condition, visitor);
            block(then, visitor);
            block(otherwise, visitor);
        }
        Stmt::Repeat(value, body) | Stmt::Wait(body, value) | Stmt::Loop(_, value, body) => {
            expression(value, visitor);
            block(body, visitor);
        }
        Stmt::Endless(body) | Stmt::Atomic(body) => block(body, visitor),
        Stmt::Library(_, target) | Stmt::Once(target, _) => place(target, visitor),
        Stmt::Spawn(_, handle, argument) => {
            expression(handle, visitor);
            expression(argument, visitor);
        }
    }
}

fn expression(expr: &mut Expr, visitor: Visitor<'_>) {
    visitor(Node::Expr(expr));
    match expr {
        Expr::Constant(_) | Expr::Register(_) | Expr::Input(_) | Expr::Allocate | Expr::Null => {}
        Expr::Binary(_, left, right) | Expr::Both(left, right) => {
            expression(left, visitor);
            expression(right, visitor);
        }
        Expr::Load(target, order) => {
            place(target, visitor);
            visitor(Node::Order(order));
        }
        Expr::Update(target, _, operand, order) => {
            place(target, visitor);
            expression(operand, visitor);
            visitor(Node::Order(order));
        }
        Expr::Swap(swap) => {
            place(&mut swap.place, visitor);
            expression(&mut swap.expected, visitor);
            expression(&mut swap.desired, visitor);
            visitor(Node::Order(&mut swap.success));
            visitor(Node::Order(&mut swap.failure));
        }
        Expr::Try(_, target) | Expr::Address(target) => place(target, visitor),
        Expr::Call(_, argument) => expression(argument, visitor),
    }
}

fn place(target: &mut MemoryOperand, visitor: Visitor<'_>) {
    if let MemoryOperand::Element(_, index) = target {
        expression(index, visitor);
    }
}
