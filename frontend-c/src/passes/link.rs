//! Puts the program together from the functions and globals that were lowered.

use std::path::PathBuf;

use espalier_ir::{
    Contents, Expr, ExprKind, Function, FunctionId, Global, GlobalId, Instr, Program, Property,
    PropertyId, PropertyKind, Statement, Target, Terminator,
};

/// The new number of each element once the missing ones are dropped.
fn numbers<T>(table: &[Option<T>]) -> Vec<usize> {
    let count = |next: &mut usize, element: &Option<T>| {
        Some(std::mem::replace(next, *next + usize::from(element.is_some())))
    };
    table.iter().scan(0, count).collect()
}

/// The new number of each global, function and property.
pub(super) struct Numbers {
    pub globals: Vec<usize>,
    pub functions: Vec<usize>,
    pub properties: Vec<PropertyId>,
}

impl Numbers {
    /// Renumbers all that `globals` and `functions` refer to.
    pub fn apply(&self, globals: &mut [Global], functions: &mut [Function]) {
        let renumber = |expr: &mut Expr| self.renumber(expr);
        for global in globals {
            if let Contents::Values(values) = &mut global.contents {
                values.iter_mut().for_each(|(_, value)| renumber(value));
            }
        }
        for block in functions.iter_mut().flat_map(|function| &mut function.blocks) {
            for Statement { instr, .. } in &mut block.statements {
                instr.for_each_operand_mut(renumber);
                if let Instr::Visit(property) | Instr::Check { property, .. } = instr {
                    *property = self.properties[property.index()];
                }
            }
            block.terminator.operand_mut().into_iter().for_each(renumber);
            if let Terminator::Fail(property) = &mut block.terminator {
                *property = self.properties[property.index()];
            }
        }
    }

    fn renumber(&self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Global(id) => *id = GlobalId::new(self.globals[id.index()]),
            ExprKind::Function(id) => *id = FunctionId::new(self.functions[id.index()]),
            ExprKind::Unary(_, operand) => self.renumber(operand),
            ExprKind::Binary(_, left, right) => {
                self.renumber(left);
                self.renumber(right);
            }
            ExprKind::Constant(_) | ExprKind::Reg(_) => {}
        }
    }
}

/// Closes the gaps in the tables, and puts the properties in source order: first the assertions and
/// the checks that were `asked` for, and then the implicit checks.
pub fn link(
    target: Target,
    files: Vec<PathBuf>,
    globals: Vec<Option<Global>>,
    functions: Vec<Option<Function>>,
    (properties, asked): (Vec<Property>, &[PropertyKind]),
    entry: FunctionId,
) -> Program {
    let mut properties: Vec<_> = properties.into_iter().enumerate().collect();
    let is_implicit =
        |it: &Property| it.kind != PropertyKind::Assertion && !asked.contains(&it.kind);
    properties.sort_by_key(|(_, property)| (is_implicit(property), property.span, property.kind));
    let mut property_ids = vec![PropertyId::default(); properties.len()];
    for (new, (old, _)) in properties.iter().enumerate() {
        property_ids[*old] = PropertyId::new(new);
    }
    let new = Numbers {
        globals: numbers(&globals),
        functions: numbers(&functions),
        properties: property_ids,
    };
    let mut globals: Vec<Global> = globals.into_iter().flatten().collect();
    let mut functions: Vec<Function> = functions.into_iter().flatten().collect();
    new.apply(&mut globals, &mut functions);
    let (implicit_checks, properties) =
        properties.into_iter().map(|it| it.1).partition(is_implicit);
    let entry = FunctionId::new(new.functions[entry.index()]);
    Program {
        target,
        files,
        globals,
        functions,
        properties,
        implicit_checks,
        block_variable: None,
        entry,
    }
}
