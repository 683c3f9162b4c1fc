//! A program as C that needs no header.

mod expression;
mod prelude;
mod statement;

use std::collections::BTreeSet;

use crate::ast::{
    ARGUMENT, AssertionId, Expr, HANDLES, MemoryOperand, NULL, POINTER, Program, REGISTERS, Role,
    Type, Variable,
};
use crate::{Models, Truth};
use prelude::PRELUDE;

/// The text of a program.
#[derive(Clone, Debug)]
pub struct Source {
    lines: Vec<Line>,
}

#[derive(Clone, Debug)]
struct Line {
    text: String,
    assertion: Option<AssertionId>,
}

impl From<String> for Line {
    fn from(text: String) -> Line {
        Line { text, assertion: None }
    }
}

impl Source {
    /// The C text, with each assertion annotated by what `truth` says of it, and then by `suffix`.
    pub fn annotated(&self, truth: &Truth, suffix: &str) -> String {
        let line = |Line { text, assertion }: &Line| match assertion.map(|id| truth.failing(id)) {
            None => format!("{text}\n"),
            Some(Models::NONE) => format!("{text} // holds{suffix}\n"),
            Some(failing) => format!("{text} // fails: {failing}{suffix}\n"),
        };
        self.lines.iter().map(line).collect()
    }

    /// Each assertion, with the number of its line.
    pub fn assertions(&self) -> impl Iterator<Item = (u32, AssertionId)> {
        (1..).zip(&self.lines).filter_map(|(number, line)| Some((number, line.assertion?)))
    }
}

impl Program {
    /// The program as C, without the functions and variables that it does not use.
    pub fn source(&self) -> Source {
        let mut lines = self.function(0);
        for function in (1..self.functions.len()).rev() {
            if words(&lines).contains(&*self.function_name(function)) {
                lines.splice(..0, self.function(function));
            }
        }
        for (index, variable) in self.variables.iter().enumerate().rev() {
            let condition = format!("{}_changed", variable.name);
            let [is_used, has_condition] =
                [&variable.name, &condition].map(|name| words(&lines).contains(&**name));
            if has_condition {
                lines.insert(0, format!("pthread_cond_t {condition};").into());
            }
            if is_used || has_condition {
                lines.insert(0, self.declaration(index).into());
            }
        }
        let used = words(&lines);
        let needed = PRELUDE.iter().filter(|(name, _)| used.contains(name));
        let mut prelude: Vec<Line> = needed.map(|(_, text)| text.to_string().into()).collect();
        prelude.push(String::new().into());
        Source { lines: [prelude, lines].concat() }
    }

    fn declaration(&self, variable: usize) -> String {
        let variable = &self.variables[variable];
        let (name, initial) = (&variable.name, variable.initial);
        let length = if variable.is_array { "[2]" } else { "" };
        let ty = match variable.ty {
            Type::Int => "int",
            Type::Byte => "unsigned char",
            Type::Mutex => "pthread_mutex_t",
            Type::RwLock => "pthread_rwlock_t",
            Type::SpinLock => "pthread_spinlock_t",
            Type::Once => "pthread_once_t",
            Type::Key => "pthread_key_t",
            Type::Semaphore => return format!("sem_t {name};"),
            Type::Barrier => return format!("pthread_barrier_t {name};"),
            Type::Pointer if initial == NULL => return format!("int *{name};"),
            Type::Pointer => {
                return format!("int *{name} = &{};", self.place(&self.cell(initial as usize)));
            }
        };
        match (initial, variable.is_array) {
            (0, _) => format!("{ty} {name}{length};"),
            (_, true) => format!("{ty} {name}[2] = {{{initial}, {initial}}};"),
            (_, false) => format!("{ty} {name} = {initial};"),
        }
    }

    /// The global that is `cell`.
    pub(crate) fn cell(&self, cell: usize) -> MemoryOperand {
        if self.variables[cell / 2].is_array {
            MemoryOperand::Element(cell / 2, Box::new(Expr::Constant(cell as i32 % 2)))
        } else {
            MemoryOperand::Variable(cell / 2)
        }
    }

    fn function_name(&self, function: usize) -> String {
        let kind = match self.functions[function].role {
            Role::Thread => "thread",
            Role::Helper => "helper",
            Role::Routine => "routine",
        };
        format!("{kind}{function}")
    }

    fn function(&self, index: usize) -> Vec<Line> {
        let (role, name) = (self.functions[index].role, self.function_name(index));
        let body = statement::body(self, index);
        let head = match role {
            _ if index == 0 => "int main(void) {".into(),
            Role::Thread => format!("void *{name}(void *raw) {{"),
            Role::Helper => format!("static int {name}(int arg) {{"),
            Role::Routine => format!("static void {name}(void) {{"),
        };
        let used = words(&body);
        let mut locals = Vec::new();
        for (register, name) in REGISTERS.iter().enumerate().filter(|(_, r)| used.contains(*r)) {
            match register {
                ARGUMENT if role == Role::Helper => {}
                ARGUMENT if index > 0 && role == Role::Thread => {
                    locals.push("int arg = (int)(long)raw;".into())
                }
                POINTER => locals.push(format!("int *p = &{};", self.place(&self.cell(0)))),
                _ => locals.push(format!("int {name} = 0;")),
            }
        }
        locals.extend(used.contains("expected").then(|| "int expected;".into()));
        locals.extend(used.contains("t").then(|| format!("pthread_t t[{HANDLES}];")));
        locals.extend(self.variables.iter().filter(|_| index == 0).filter_map(initialisation));
        let locals = locals.into_iter().map(|local| format!("  {local}"));
        let mut lines: Vec<Line> =
            [String::new(), head].into_iter().chain(locals).map(Line::from).collect();
        lines.extend(body);
        lines.push("}".to_string().into());
        lines
    }
}

/// The call with which `main` sets a global up, if it needs one.
fn initialisation(Variable { name, ty, initial, .. }: &Variable) -> Option<String> {
    match ty {
        Type::SpinLock => Some(format!("pthread_spin_init(&{name}, 0);")),
        Type::Semaphore => Some(format!("sem_init(&{name}, 0, {initial});")),
        Type::Barrier => Some(format!("pthread_barrier_init(&{name}, 0, {initial});")),
        Type::Key => Some(format!("pthread_key_create(&{name}, 0);")),
        _ => None,
    }
}

fn words(lines: &[Line]) -> BTreeSet<&str> {
    lines.iter().flat_map(|l| l.text.split(|c: char| !c.is_alphanumeric() && c != '_')).collect()
}
