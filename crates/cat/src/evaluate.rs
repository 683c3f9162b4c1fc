//! Evaluates a file on one execution. Each name is worked out once, when it is first needed.

use std::rc::Rc;

use crate::syntax::{Binary, Check, Expression, File, Test, Unary};
use crate::{Error, Relation, Set};

/// What a name or an expression stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// A set of events.
    Set(Set),
    /// A relation between events.
    Relation(Relation),
}

/// A file, applied to one execution.
pub struct Evaluation<'f, Inputs> {
    file: &'f File,
    size: usize,
    inputs: Inputs,
    known: Vec<Option<Rc<Value>>>,
}

impl File {
    /// Applies the file to an execution of `size` events. `inputs` gives the value of each name that
    /// the file does not bind.
    pub fn evaluate<Inputs>(&self, size: usize, inputs: Inputs) -> Evaluation<'_, Inputs>
    where
        Inputs: FnMut(&str) -> Option<Value>,
    {
        Evaluation { file: self, size, inputs, known: vec![None; self.bindings.len()] }
    }
}

impl<'f, Inputs: FnMut(&str) -> Option<Value>> Evaluation<'f, Inputs> {
    /// The name of the first axiom that does not hold, or `None` if the execution is consistent.
    pub fn broken_axiom(&mut self) -> Result<Option<&'f str>, Error> {
        for check in self.file.checks.iter().filter(|check| !check.is_flag) {
            if !self.holds(check)? {
                return Ok(Some(&check.name));
            }
        }
        Ok(None)
    }

    /// The names of the flags that are raised.
    pub fn flags(&mut self) -> Result<Vec<&'f str>, Error> {
        let mut raised = Vec::new();
        for check in self.file.checks.iter().filter(|check| check.is_flag) {
            raised.extend(self.holds(check)?.then_some(check.name.as_str()));
        }
        Ok(raised)
    }

    /// What `name` stands for at the end of the file.
    pub fn value(&mut self, name: &str) -> Result<Rc<Value>, Error> {
        self.binding(self.file.find(name).ok_or_else(|| Error::Undefined(name.to_owned()))?)
    }

    fn holds(&mut self, check: &Check) -> Result<bool, Error> {
        let passes = match (check.test, &*self.expression(&check.operand)?) {
            (Test::Acyclic, Value::Relation(relation)) => relation.is_acyclic(),
            (Test::Irreflexive, Value::Relation(relation)) => relation.is_irreflexive(),
            (Test::Empty, Value::Relation(relation)) => relation.is_empty(),
            (Test::Empty, Value::Set(set)) => set.is_empty(),
            (test, Value::Set(_)) => return Err(Error::Operand(test.keyword())),
        };
        Ok(passes != check.is_negated)
    }

    fn binding(&mut self, index: usize) -> Result<Rc<Value>, Error> {
        if let Some(value) = &self.known[index] {
            return Ok(value.clone());
        }
        let binding = &self.file.bindings[index];
        let value = match &binding.definition {
            Some(definition) => self.expression(definition)?,
            None => Rc::new(self.input(&binding.name)?),
        };
        Ok(self.known[index].insert(value).clone())
    }

    fn input(&mut self, name: &str) -> Result<Value, Error> {
        let value = (self.inputs)(name).ok_or_else(|| Error::Undefined(name.to_owned()))?;
        let (Value::Set(Set { size, .. }) | Value::Relation(Relation { size, .. })) = value;
        if size == self.size { Ok(value) } else { Err(Error::Size(name.to_owned())) }
    }

    fn expression(&mut self, expression: &Expression) -> Result<Rc<Value>, Error> {
        Ok(Rc::new(match expression {
            Expression::Name(index) => return self.binding(*index),
            Expression::Unary(operator, operand) => unary(*operator, &*self.expression(operand)?)?,
            Expression::Binary(operator, left, right) => {
                let left = self.expression(left)?;
                if let (Binary::Sequence, Value::Relation(relation)) = (operator, &*left)
                    && let Expression::Unary(Unary::Identity, set) = &**right
                    && let Value::Set(set) = &*self.expression(set)?
                {
                    Value::Relation(relation.ending_in(set))
                } else {
                    binary(*operator, &left, &*self.expression(right)?)?
                }
            }
        }))
    }
}

fn unary(operator: Unary, operand: &Value) -> Result<Value, Error> {
    Ok(Value::Relation(match (operator, operand) {
        (Unary::Complement, Value::Set(set)) => return Ok(Value::Set(set.complement())),
        (Unary::Identity, Value::Set(set)) => Relation::identity(set),
        (Unary::Complement, Value::Relation(it)) => it.complement(),
        (Unary::Inverse, Value::Relation(it)) => it.inverse(),
        (Unary::Optional, Value::Relation(it)) => it.clone().reflexive_closure(),
        (Unary::Plus, Value::Relation(it)) => it.clone().transitive_closure(),
        (Unary::Star, Value::Relation(it)) => it.clone().transitive_closure().reflexive_closure(),
        _ => return Err(Error::Operand(operator.symbol())),
    }))
}

fn binary(operator: Binary, left: &Value, right: &Value) -> Result<Value, Error> {
    match (operator, left, right) {
        (Binary::Union, ..) => combine(left, right, |a, b| a | b),
        (Binary::Intersection, ..) => combine(left, right, |a, b| a & b),
        (Binary::Difference, ..) => combine(left, right, |a, b| a & !b),
        (Binary::Sequence, Value::Relation(a), Value::Relation(b)) => {
            Some(Value::Relation(a.then(b)))
        }
        (Binary::Product, Value::Set(a), Value::Set(b)) => {
            Some(Value::Relation(Relation::product(a, b)))
        }
        _ => None,
    }
    .ok_or(Error::Operand(operator.symbol()))
}

fn combine(left: &Value, right: &Value, operation: impl Fn(u64, u64) -> u64) -> Option<Value> {
    match (left, right) {
        (Value::Set(a), Value::Set(b)) => Some(Value::Set(a.combine(b, operation))),
        (Value::Relation(a), Value::Relation(b)) => Some(Value::Relation(a.combine(b, operation))),
        _ => None,
    }
}
