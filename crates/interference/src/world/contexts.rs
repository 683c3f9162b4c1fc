//! Contexts: the calls and loop iterations by which a thread came to an instruction.

use std::ops::Index;

use espalier_ir::{BlockId, FunctionId, Reg, Span};
use espalier_thread_graph::ThreadId;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::engine::Iteration;

espalier_ir::index_type!(/** An index into [`Contexts`]. */ pub ContextId);

/// An instruction in a context. Unless the context repeats, a thread runs it at most once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    pub context: ContextId,
    pub block: BlockId,
    /// The statement; the terminator comes after the last.
    pub index: u32,
    /// Tells apart the steps of one instruction.
    pub part: u32,
}

impl Point {
    pub fn new(context: ContextId, block: BlockId, index: usize) -> Point {
        Point { context, block, index: index as u32, part: 0 }
    }

    /// Where `context` begins: before a function's body, or at the head of a loop.
    pub fn start(context: ContextId) -> Point {
        Point { context, block: BlockId(u32::MAX), index: 0, part: 0 }
    }

    /// Where every return from the merged function `context` leads.
    pub fn end(context: ContextId) -> Point {
        Point { index: 1, ..Point::start(context) }
    }

    pub fn part(self, part: usize) -> Point {
        Point { part: part as u32, ..self }
    }
}

/// What is known of a context.
#[derive(Clone, Copy, Debug)]
pub struct Context {
    pub function: FunctionId,
    /// The context of the call itself, outside its loops. It owns the registers.
    pub frame: ContextId,
    /// The frame that made the call; none for a thread's or a merged function's.
    pub caller: Option<ContextId>,
    /// The caller's register for the result.
    pub result: Option<Reg>,
    /// The head of the innermost loop, if the context is the body of one.
    pub head: Option<BlockId>,
    /// Whether one thread can enter it more than once.
    pub repeats: bool,
    /// Whether it lies in a function that is analysed once for all its calls.
    pub merged: bool,
    /// The nearest place in the user's source.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Key {
    Root { thread: ThreadId, function: FunctionId, merged: bool },
    Call(Point, FunctionId),
    Iteration(Point, Iteration),
}

/// Every context so far. The same calls and iterations always give the same id.
#[derive(Debug, Default)]
pub struct Contexts(IndexMap<Key, Context, FxBuildHasher>);

impl Index<ContextId> for Contexts {
    type Output = Context;

    fn index(&self, id: ContextId) -> &Context {
        &self.0[id.index()]
    }
}

impl Contexts {
    fn intern(&mut self, key: Key, make: impl FnOnce(ContextId) -> Context) -> ContextId {
        let entry = self.0.entry(key);
        let id = ContextId::new(entry.index());
        entry.or_insert_with(|| make(id));
        id
    }

    /// The first function of `thread`, or all its `merged` calls of `function`.
    pub fn root(
        &mut self,
        thread: ThreadId,
        function: FunctionId,
        merged: bool,
        span: Span,
    ) -> ContextId {
        self.intern(Key::Root { thread, function, merged }, |frame| Context {
            function,
            frame,
            caller: None,
            result: None,
            head: None,
            repeats: merged,
            merged,
            span,
        })
    }

    /// The call of `function` at `site`.
    pub fn call(
        &mut self,
        site: Point,
        function: FunctionId,
        result: Option<Reg>,
        span: Span,
    ) -> ContextId {
        let outer = self[site.context];
        let caller = Some(outer.frame);
        let context = Context { function, caller, result, head: None, span, ..outer };
        self.intern(Key::Call(site, function), |frame| Context { frame, ..context })
    }

    /// The body of the loop at `site`. A loop of callbacks has no `head`.
    pub fn iteration(
        &mut self,
        site: Point,
        head: Option<BlockId>,
        iteration: Iteration,
    ) -> ContextId {
        let outer = self[site.context];
        let repeats = outer.repeats || iteration == Iteration::Every;
        self.intern(Key::Iteration(site, iteration), |_| Context { head, repeats, ..outer })
    }

    /// The frames of the calls that are in progress in `context`, the innermost first.
    pub fn frames(&self, context: ContextId) -> impl Iterator<Item = &Context> {
        let innermost = &self[self[context].frame];
        std::iter::successors(Some(innermost), |frame| frame.caller.map(|caller| &self[caller]))
    }
}
