//! What is known of the variables in one abstract state.
//!
//! A variable is either *defined* as a term over roots, or is a *root*. Only roots have a dimension
//! in the numeric domain, so constants, copies and temporaries cost the domain nothing, and even
//! intervals see that a test of a loaded value is a test of the cell.

mod assume;
mod comparison;
mod lattice;
#[cfg(test)]
mod tests;

pub use comparison::Comparison;
use espalier_domains::Ints;
use espalier_domains::numeric::{Dim, Domain, Machine, Operand};
use espalier_ir::{Expr, ExprKind, GlobalId, Reg};
pub use lattice::Growing;

use crate::term::{Slot, Term, Var};

/// A larger term is handed to the numeric domain at once. Substitution could otherwise grow it
/// exponentially.
const LARGEST_DEFINITION: usize = 24;

/// A set of valuations. A variable that is not mentioned holds anything.
#[derive(Clone, Debug)]
pub struct Facts {
    /// Ascending by variable. The terms mention only roots.
    definitions: Vec<(Var, Term)>,
    /// True comparisons of roots, which the numeric domain may be unable to hold.
    guards: Vec<Comparison>,
    /// The root of each dimension.
    dims: Vec<Var>,
    numbers: Machine,
    /// Whether there have been two roots at once on the way here.
    had_unknowns: bool,
}

fn operand(reg: Reg) -> Operand {
    Operand::Dim(Dim(reg.0))
}

impl Facts {
    pub fn top(domain: &dyn Domain) -> Facts {
        let numbers = Machine::top(domain, &[]);
        let (definitions, guards, dims) = Default::default();
        Facts { definitions, guards, dims, numbers, had_unknowns: false }
    }

    /// True only if there is no valuation.
    pub fn is_bottom(&self) -> bool {
        self.numbers.is_bottom()
    }

    /// Whether a relation between two variables may have been lost on the way here.
    pub fn had_unknowns(&self) -> bool {
        self.had_unknowns
    }

    /// The roots that the numeric domain speaks of.
    pub fn dims(&self) -> &[Var] {
        &self.dims
    }

    pub fn numbers(&self) -> &Machine {
        &self.numbers
    }

    pub fn definitions(&self) -> &[(Var, Term)] {
        &self.definitions
    }

    /// The variables of `slot` that are defined as constants.
    pub fn constants(&self, slot: Slot) -> impl Iterator<Item = &(Var, Term)> {
        self.definitions.iter().filter(move |(var, term)| var.slot == slot && term.is_constant())
    }

    /// Whether anything but constants is known of the variables of `slot`.
    pub fn relates(&self, slot: Slot) -> bool {
        let mut found = self.dims.iter().any(|var| var.slot == slot);
        for (defined, term) in &self.definitions {
            term.for_each_var(&mut |var| found |= var.slot == slot || defined.slot == slot);
        }
        found
    }

    fn find(&self, var: Var) -> Result<usize, usize> {
        self.definitions.binary_search_by_key(&var, |definition| definition.0)
    }

    /// The variable as a term over roots.
    pub fn value(&self, var: Var) -> Term {
        self.find(var).map_or(Term::Var(var), |index| self.definitions[index].1.clone())
    }

    /// `term`, as the instance in `slot` computes it, over roots.
    pub fn evaluate(&self, term: &Term, slot: Slot) -> Term {
        term.substitute(&|var| self.value(var.moved(Slot::OWN, slot)))
    }

    /// Assigns `value`, which is over roots and of the variable's type.
    pub fn set(&mut self, var: Var, value: Term) {
        let simple = value.is_linear() && value.size() <= LARGEST_DEFINITION;
        if value == Term::Var(var) {
            return;
        }
        if value.is_constant() {
            self.forget(var);
            return self.define(var, value);
        }
        let scratch = Var { slot: Slot::SCRATCH, ..var };
        self.define(scratch, value);
        if !simple {
            self.make_root(scratch);
        }
        self.forget(var);
        match self.find(scratch) {
            Ok(index) => {
                let (_, value) = self.definitions.remove(index);
                self.define(var, value);
            }
            Err(_) => self.rename(scratch, var),
        }
    }

    fn define(&mut self, var: Var, value: Term) {
        let index = self.find(var).expect_err("the variable has no definition");
        self.definitions.insert(index, (var, value));
    }

    /// Lets `var` hold anything, and keeps what it told of the others.
    pub fn forget(&mut self, var: Var) {
        if let Ok(index) = self.find(var) {
            self.definitions.remove(index);
            return;
        }
        let root = Term::Var(var);
        if let Some(index) = self.definitions.iter().position(|(_, term)| *term == root) {
            let (copy, _) = self.definitions.remove(index);
            return self.rename(var, copy);
        }
        while let Some(&(heir, _)) = (self.definitions.iter())
            .filter(|(_, term)| term.contains(&root))
            .min_by_key(|(_, term)| term.size())
        {
            self.make_root(heir);
        }
        self.guards.retain(|guard| !guard.contains(&root));
        self.remove_dim(var);
    }

    /// Forgets the defined variables that are not to be kept, which is cheap and loses nothing.
    pub fn retain_definitions(&mut self, keep: impl Fn(Var) -> bool) {
        self.definitions.retain(|(var, _)| keep(*var));
    }

    /// Forgets the variables that are not to be kept.
    pub fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        self.retain_definitions(&keep);
        let mut roots = self.dims.clone();
        let sides = self.guards.iter().flat_map(|guard| [&guard.left, &guard.right]);
        for term in self.definitions.iter().map(|(_, term)| term).chain(sides) {
            term.for_each_var(&mut |var| roots.push(var));
        }
        roots.retain(|var| !keep(*var));
        roots.sort();
        roots.dedup();
        roots.into_iter().for_each(|var| self.forget(var));
    }

    /// Hands the definition of `var` to the numeric domain.
    pub fn make_root(&mut self, var: Var) {
        let Ok(index) = self.find(var) else { return };
        let (_, value) = self.definitions.remove(index);
        let expr = self.expr(&value);
        let dim = self.dim(var);
        self.numbers.assign(dim, &expr, &operand);
        match value {
            Term::Address(..) => self.remember(Comparison::of(&var.into(), true)),
            Term::Unary(..) | Term::Binary(..) => self.replace(&value, &var.into()),
            _ => {}
        }
    }

    /// Gives the root `from` the name `to`, which is not in use.
    fn rename(&mut self, from: Var, to: Var) {
        self.dims.iter_mut().filter(|var| **var == from).for_each(|var| *var = to);
        self.replace(&from.into(), &to.into());
    }

    fn replace(&mut self, part: &Term, by: &Term) {
        let change = |term: &Term| term.rewrite(&|inner| (inner == part).then(|| by.clone()));
        for (_, term) in self.definitions.iter_mut().filter(|(_, term)| term.contains(part)) {
            *term = change(term);
        }
        for guard in self.guards.iter_mut().filter(|guard| guard.contains(part)) {
            *guard = guard.map(change);
        }
    }

    /// Gives the variables of `from` to `to`, which has none.
    pub fn relocate(&mut self, from: Slot, to: Slot) {
        let moved = |term: &Term| term.substitute(&|var| var.moved(from, to).into());
        for (var, term) in &mut self.definitions {
            (*var, *term) = (var.moved(from, to), moved(term));
        }
        self.definitions.sort_by_key(|definition| definition.0);
        self.guards.iter_mut().for_each(|guard| *guard = guard.map(moved));
        self.dims.iter_mut().for_each(|var| *var = var.moved(from, to));
    }

    fn position(&self, root: Var) -> Option<Dim> {
        self.dims.iter().position(|var| *var == root).map(Dim::new)
    }

    fn dim(&mut self, root: Var) -> Dim {
        self.position(root).unwrap_or_else(|| {
            self.had_unknowns |= !self.dims.is_empty();
            self.dims.push(root);
            self.numbers.add_dim(root.ty)
        })
    }

    fn remove_dim(&mut self, root: Var) {
        if let Some(dim) = self.position(root) {
            self.dims.remove(dim.index());
            self.numbers.remove_dims(&[dim]);
        }
    }

    /// `term` for the numeric domain, which gets a dimension for each of its roots.
    fn expr(&mut self, term: &Term) -> Expr {
        term.for_each_var(&mut |root| {
            self.dim(root);
        });
        self.existing_expr(term)
    }

    /// Each register is a dimension, or one past the last for a root that has none.
    fn existing_expr(&self, term: &Term) -> Expr {
        let inner = |term: &Term| Box::new(self.existing_expr(term));
        let kind = match term {
            Term::Number(_, pattern) => ExprKind::Constant(*pattern),
            // The numeric domain takes any address for an unknown number other than zero.
            Term::Address(..) => ExprKind::Global(GlobalId(0)),
            Term::Var(root) => {
                ExprKind::Reg(Reg::new(self.position(*root).map_or(self.dims.len(), Dim::index)))
            }
            Term::Unary(_, op, operand) => ExprKind::Unary(*op, inner(operand)),
            Term::Binary(_, op, sides) => ExprKind::Binary(*op, inner(&sides[0]), inner(&sides[1])),
        };
        Expr { ty: term.ty(), kind }
    }

    /// Covers the values of a term over roots.
    pub fn values(&self, term: &Term) -> Ints {
        let known = |reg: Reg| {
            if reg.index() < self.dims.len() { operand(reg) } else { Operand::Values(Ints::ALL) }
        };
        self.numbers.evaluate(&self.existing_expr(term), &known)
    }
}
