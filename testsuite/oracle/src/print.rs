//! A program as C that needs no header.

mod expression;

use std::collections::BTreeSet;

use crate::ast::{
    ARGUMENT, AssertionId, Expr, Fence, HANDLES, Library, Order, POINTER, Place, Program,
    REGISTERS, Stmt, Type,
};
use crate::{Models, Truth};
use expression::order;

/// Declarations, each printed if the program uses its name.
const PRELUDE: [(&str, &str); 26] = [
    ("assert", "void __assert_fail(const char *, const char *, unsigned, const char *);"),
    (
        "assert",
        "#define assert(c) ((c) ? (void)0 : __assert_fail(#c, __FILE__, __LINE__, __func__))",
    ),
    ("pthread_t", "typedef unsigned long pthread_t;"),
    ("pthread_mutex_t", "typedef union { char size[40]; long align; } pthread_mutex_t;"),
    ("pthread_rwlock_t", "typedef union { char size[56]; long align; } pthread_rwlock_t;"),
    ("sem_t", "typedef union { char size[32]; long align; } sem_t;"),
    ("changed", "typedef union { char size[48]; long align; } pthread_cond_t;"),
    ("changed", "int pthread_cond_wait(pthread_cond_t *, pthread_mutex_t *);"),
    ("pthread_create", "int pthread_create(pthread_t *, const void *, void *(*)(void *), void *);"),
    ("pthread_join", "int pthread_join(pthread_t, void **);"),
    ("pthread_mutex_lock", "int pthread_mutex_lock(pthread_mutex_t *);"),
    ("pthread_mutex_trylock", "int pthread_mutex_trylock(pthread_mutex_t *);"),
    ("pthread_mutex_unlock", "int pthread_mutex_unlock(pthread_mutex_t *);"),
    ("pthread_rwlock_rdlock", "int pthread_rwlock_rdlock(pthread_rwlock_t *);"),
    ("pthread_rwlock_wrlock", "int pthread_rwlock_wrlock(pthread_rwlock_t *);"),
    ("pthread_rwlock_unlock", "int pthread_rwlock_unlock(pthread_rwlock_t *);"),
    ("sem_init", "int sem_init(sem_t *, int, unsigned);"),
    ("sem_wait", "int sem_wait(sem_t *);"),
    ("sem_post", "int sem_post(sem_t *);"),
    ("calloc", "void *calloc(__SIZE_TYPE__, __SIZE_TYPE__);"),
    ("__VERIFIER_nondet_int", "int __VERIFIER_nondet_int(void);"),
    ("__VERIFIER_nondet_uchar", "unsigned char __VERIFIER_nondet_uchar(void);"),
    ("__VERIFIER_assume", "void __VERIFIER_assume(int);"),
    ("__VERIFIER_atomic_begin", "void __VERIFIER_atomic_begin(void);"),
    ("__VERIFIER_atomic_end", "void __VERIFIER_atomic_end(void);"),
    ("changed", "pthread_cond_t changed;"),
];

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
            if words(&lines).contains(&*variable.name) {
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
            Type::Semaphore => return format!("sem_t {name};"),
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
    pub(crate) fn cell(&self, cell: usize) -> Place {
        if self.variables[cell / 2].is_array {
            Place::Element(cell / 2, Box::new(Expr::Constant(cell as i32 % 2)))
        } else {
            Place::Variable(cell / 2)
        }
    }

    fn function_name(&self, function: usize) -> String {
        let kind = if self.functions[function].is_helper { "helper" } else { "thread" };
        format!("{kind}{function}")
    }

    fn function(&self, index: usize) -> Vec<Line> {
        let (function, name) = (&self.functions[index], self.function_name(index));
        let mut body = Printer { program: self, lines: Vec::new(), depth: 0 };
        body.block(&function.body);
        body.depth = 1;
        if index == 0 {
            body.finals();
        }
        body.line(format!("return {};", if function.is_helper { "r0" } else { "0" }));

        let head = match index {
            0 => "int main(void) {".into(),
            _ if function.is_helper => format!("static int {name}(int arg) {{"),
            _ => format!("void *{name}(void *raw) {{"),
        };
        let used = words(&body.lines);
        let mut locals = Vec::new();
        for (register, name) in REGISTERS.iter().enumerate().filter(|(_, r)| used.contains(*r)) {
            match register {
                ARGUMENT if function.is_helper => {}
                ARGUMENT if index > 0 => locals.push("int arg = (int)(long)raw;".into()),
                POINTER => locals.push(format!("int *p = &{};", self.place(&self.cell(0)))),
                _ => locals.push(format!("int {name} = 0;")),
            }
        }
        locals.extend(used.contains("expected").then(|| "int expected;".into()));
        locals.extend(used.contains("t").then(|| format!("pthread_t t[{HANDLES}];")));
        for semaphore in self.variables.iter().filter(|v| index == 0 && v.ty == Type::Semaphore) {
            locals.push(format!("sem_init(&{}, 0, {});", semaphore.name, semaphore.initial));
        }
        let locals = locals.into_iter().map(|local| format!("  {local}"));
        let mut lines: Vec<Line> =
            [String::new(), head].into_iter().chain(locals).map(Line::from).collect();
        lines.extend(body.lines);
        lines.push("}".to_string().into());
        lines
    }
}

fn words(lines: &[Line]) -> BTreeSet<&str> {
    lines.iter().flat_map(|l| l.text.split(|c: char| !c.is_alphanumeric() && c != '_')).collect()
}

struct Printer<'a> {
    program: &'a Program,
    lines: Vec<Line>,
    depth: usize,
}

impl Printer<'_> {
    fn line(&mut self, text: impl AsRef<str>) {
        self.lines.push(format!("{}{}", "  ".repeat(self.depth), text.as_ref()).into());
    }

    fn assertion(&mut self, id: AssertionId, before: &str, condition: &Expr, after: &str) {
        self.line(format!("{before}assert({});{after}", self.program.expression(condition)));
        self.lines.last_mut().expect("a line was added").assertion = Some(id);
    }

    /// A failure ends the run, so each assertion gets an input of its own.
    fn finals(&mut self) {
        let program = self.program;
        let load = |cell| Expr::Load(program.cell(cell), Order::Plain);
        match program.finals.as_slice() {
            [] => {}
            [(id, claim)] => self.assertion(*id, "", &claim.condition(load), ""),
            several => {
                self.line("switch (__VERIFIER_nondet_int()) {");
                for (case, (id, claim)) in several.iter().enumerate() {
                    self.assertion(
                        *id,
                        &format!("case {case}: "),
                        &claim.condition(load),
                        " break;",
                    );
                }
                self.line("}");
            }
        }
    }

    fn block(&mut self, body: &[Stmt]) {
        self.depth += 1;
        body.iter().for_each(|stmt| self.statement(stmt));
        self.depth -= 1;
    }

    fn braced(&mut self, opening: impl AsRef<str>, body: &[Stmt], closing: impl AsRef<str>) {
        self.line(opening);
        self.block(body);
        self.line(closing);
    }

    fn statement(&mut self, stmt: &Stmt) {
        let program = self.program;
        let (value, place) = (|e| program.expression(e), |p| program.place(p));
        match stmt {
            Stmt::Assign(register, e) => {
                self.line(format!("{} = {};", REGISTERS[*register], value(e)))
            }
            Stmt::Evaluate(e) => self.line(format!("(void)({});", value(e))),
            Stmt::Store(p, e, Order::Plain) => self.line(format!("{} = {};", place(p), value(e))),
            Stmt::Store(p, e, o) => {
                self.line(format!("__atomic_store_n(&{}, {}, {});", place(p), value(e), order(*o)));
            }
            Stmt::Fence(kind) => self.line(fence(*kind)),
            Stmt::If(condition, then, otherwise) => {
                self.line(format!("if ({}) {{", value(condition)));
                self.block(then);
                if otherwise.is_empty() {
                    self.line("}")
                } else {
                    self.braced("} else {", otherwise, "}")
                }
            }
            Stmt::Repeat(bound, body) => {
                self.braced(
                    format!("for (i = 0; i < {}; i++) {{", program.operand(bound)),
                    body,
                    "}",
                );
            }
            Stmt::Endless(body) => self.braced("while (__VERIFIER_nondet_int()) {", body, "}"),
            Stmt::Wait(body, e) if body.is_empty() => {
                self.line(format!("while (!({})) {{}}", value(e)))
            }
            Stmt::Wait(body, e) => {
                self.braced("do {", body, format!("}} while (!({}));", value(e)))
            }
            Stmt::Assume(e) => self.line(format!("__VERIFIER_assume({});", value(e))),
            Stmt::Assert(id, condition) => self.assertion(*id, "", condition, ""),
            Stmt::Atomic(body) => {
                self.braced("__VERIFIER_atomic_begin();", body, "__VERIFIER_atomic_end();");
            }
            Stmt::Library(call, p) => self.line(format!("{}(&{});", library(*call), place(p))),
            Stmt::LockWhen(mutex, condition) => {
                let (mutex, condition) = (place(mutex), value(condition));
                self.line(format!("pthread_mutex_lock(&{mutex});"));
                self.line(format!("while (!({condition})) pthread_cond_wait(&changed, &{mutex});"));
            }
            Stmt::Spawn(function, handle, argument) => {
                let (name, argument) =
                    (program.function_name(*function), program.operand(argument));
                let handle = value(handle);
                self.line(format!(
                    "pthread_create(&t[{handle}], 0, {name}, (void *)(long){argument});"
                ));
            }
            Stmt::Join(handle) => self.line(format!("pthread_join(t[{}], 0);", value(handle))),
        }
    }
}

fn fence(fence: Fence) -> String {
    match fence {
        Fence::Thread(o) => format!("__atomic_thread_fence({});", order(o)),
        Fence::Signal => "__atomic_signal_fence(__ATOMIC_SEQ_CST);".into(),
        Fence::Synchronize => "__sync_synchronize();".into(),
        Fence::Instruction(text, _) => format!("__asm__ volatile(\"{text}\" ::: \"memory\");"),
        Fence::OfLibrary => unreachable!("no statement is a library call's fence"),
    }
}

fn library(call: Library) -> &'static str {
    match call {
        Library::Lock => "pthread_mutex_lock",
        Library::Unlock => "pthread_mutex_unlock",
        Library::ReadLock => "pthread_rwlock_rdlock",
        Library::WriteLock => "pthread_rwlock_wrlock",
        Library::RwUnlock => "pthread_rwlock_unlock",
        Library::SemWait => "sem_wait",
        Library::SemPost => "sem_post",
    }
}
