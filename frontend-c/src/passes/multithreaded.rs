//! Finds the code that may run while another thread exists.

use espalier_ir::{Contents, Expr, ExprKind, Function, Global, Instr};

/// For each function, which of its blocks may end after a thread has been started.
pub fn blocks(functions: &[Option<&Function>], globals: &[Option<Global>]) -> Vec<Vec<bool>> {
    let starts = starting_threads(functions);
    let mut multithreaded: Vec<Vec<bool>> =
        functions.iter().map(|it| vec![false; it.map_or(0, |it| it.blocks.len())]).collect();
    // The blocks that may begin so. A function whose address is taken may run at any time.
    let mut pending = Vec::new();
    let note_addresses = |expr: &Expr, pending: &mut Vec<(usize, usize)>| {
        expr.walk(&mut |part| pending.extend(named(part).map(|function| (function, 0))));
    };
    for global in globals.iter().flatten() {
        if let Contents::Values(values) = &global.contents {
            values.iter().for_each(|(_, value)| note_addresses(value, &mut pending));
        }
    }
    for (function, code) in functions.iter().enumerate() {
        for (index, block) in code.iter().flat_map(|code| &code.blocks).enumerate() {
            let mut has_started = false;
            for instr in block.statements.iter().map(|statement| &statement.instr) {
                match instr {
                    Instr::Call { callee, arguments, .. } if named(callee).is_some() => {
                        arguments.iter().for_each(|it| note_addresses(it, &mut pending));
                        pending.extend(named(callee).filter(|_| has_started).map(|it| (it, 0)));
                    }
                    _ => instr.for_each_operand(|it| note_addresses(it, &mut pending)),
                }
                has_started |= may_start(instr, &starts);
            }
            block.terminator.operand().into_iter().for_each(|it| note_addresses(it, &mut pending));
            if has_started {
                multithreaded[function][index] = true;
                pending.extend(block.terminator.successors().map(|next| (function, next.index())));
            }
        }
    }
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some((function, index)) = pending.pop() {
        if let Some(block) = functions[function].and_then(|code| code.blocks.get(index))
            && seen.insert((function, index))
        {
            multithreaded[function][index] = true;
            pending.extend(block.terminator.successors().map(|next| (function, next.index())));
            pending.extend(block.statements.iter().filter_map(|it| Some((callee(&it.instr)?, 0))));
        }
    }
    multithreaded
}

fn named(expr: &Expr) -> Option<usize> {
    match expr.kind {
        ExprKind::Function(id) => Some(id.index()),
        _ => None,
    }
}

fn callee(instr: &Instr) -> Option<usize> {
    match instr {
        Instr::Call { callee, .. } => named(callee),
        _ => None,
    }
}

fn may_start(instr: &Instr, starts: &[bool]) -> bool {
    match instr {
        Instr::Call { callee, .. } => named(callee).is_none_or(|callee| starts[callee]),
        _ => matches!(instr, Instr::Spawn { .. }),
    }
}

/// Which functions may start a thread. One outside the program may call one that does.
fn starting_threads(functions: &[Option<&Function>]) -> Vec<bool> {
    let (mut callers, mut pending) = (vec![Vec::new(); functions.len()], Vec::new());
    for (index, function) in functions.iter().enumerate() {
        let Some(function) = function else { continue };
        pending.extend(function.is_outside().then_some(index));
        for statement in function.blocks.iter().flat_map(|block| &block.statements) {
            match callee(&statement.instr) {
                Some(callee) => callers[callee].push(index),
                None if matches!(statement.instr, Instr::Call { .. } | Instr::Spawn { .. }) => {
                    pending.push(index)
                }
                None => {}
            }
        }
    }
    let starts =
        espalier_graph::reachable(functions.len(), pending, |f| callers[f].iter().copied());
    (0..functions.len()).map(|function| starts[function]).collect()
}
