//! Statements as C.

use super::Line;
use super::expression::order;
use crate::ast::{
    AssertionId, Expr, Fence, Form, Jump, Library, Order, Program, REGISTERS, Role, Stmt,
};

/// The body of a function, down to its last `return`.
pub(super) fn body(program: &Program, function: usize) -> Vec<Line> {
    let returning = match program.functions[function].role {
        Role::Thread => "return 0;",
        Role::Helper => "return r0;",
        Role::Routine => "return;",
    };
    let mut printer = Printer { program, lines: Vec::new(), depth: 0, returning, label: None };
    printer.block(&program.functions[function].body);
    printer.depth = 1;
    if function == 0 {
        printer.finals();
    }
    printer.line(returning);
    printer.lines
}

struct Printer<'a> {
    program: &'a Program,
    lines: Vec<Line>,
    depth: usize,
    returning: &'static str,
    /// The number in the labels of the innermost loop, if it is made of `goto`s.
    label: Option<usize>,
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

    fn looped(
        &mut self,
        label: Option<usize>,
        opening: impl AsRef<str>,
        body: &[Stmt],
        closing: impl AsRef<str>,
    ) {
        let outer = std::mem::replace(&mut self.label, label);
        self.braced(opening, body, closing);
        self.label = outer;
    }

    fn general_loop(&mut self, form: Form, condition: &Expr, body: &[Stmt]) {
        let (is_constant, test) = (*condition == 1.into(), self.program.expression(condition));
        match form {
            Form::While => self.looped(None, format!("while ({test}) {{"), body, "}"),
            Form::For if is_constant => self.looped(None, "for (;;) {", body, "}"),
            Form::For => self.looped(None, format!("for (; {test};) {{"), body, "}"),
            Form::Do => self.looped(None, "do {", body, format!("}} while ({test});")),
            Form::Goto => {
                let label = self.lines.len();
                let guard = if is_constant { String::new() } else { format!("if ({test}) ") };
                let closing = format!("goto again{label}; }} out{label}:;");
                self.looped(Some(label), format!("again{label}: {guard}{{"), body, closing);
            }
        }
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
                let head = format!("for (i = 0; i < {}; i++) {{", program.operand(bound));
                self.looped(None, head, body, "}");
            }
            Stmt::Endless(body) => {
                self.looped(None, "while (__VERIFIER_nondet_int()) {", body, "}")
            }
            Stmt::Loop(form, condition, body) => self.general_loop(*form, condition, body),
            Stmt::Jump(jump) => self.line(match (jump, self.label) {
                (Jump::Return, _) => self.returning.into(),
                (Jump::Break, None) => "break;".into(),
                (Jump::Continue, None) => "continue;".into(),
                (Jump::Break, Some(label)) => format!("goto out{label};"),
                (Jump::Continue, Some(label)) => format!("goto again{label};"),
            }),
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
            Stmt::Library(call, p) => self.line(library(*call, &place(p))),
            Stmt::Once(control, routine) => {
                let routine = program.function_name(*routine);
                self.line(format!("pthread_once(&{}, {routine});", place(control)));
            }
            Stmt::Free => self.line("free(p);"),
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
        Fence::Call(text) => text.into(),
    }
}

fn library(call: Library, object: &str) -> String {
    let name = match call {
        Library::Lock => "pthread_mutex_lock",
        Library::Unlock => "pthread_mutex_unlock",
        Library::ReadLock => "pthread_rwlock_rdlock",
        Library::WriteLock => "pthread_rwlock_wrlock",
        Library::RwUnlock => "pthread_rwlock_unlock",
        Library::SpinLock => "pthread_spin_lock",
        Library::SpinUnlock => "pthread_spin_unlock",
        Library::SemWait => "sem_wait",
        Library::SemPost => "sem_post",
        Library::BarrierWait => "pthread_barrier_wait",
        Library::CondWait => return format!("pthread_cond_wait(&{object}_changed, &{object});"),
        Library::Signal => return format!("pthread_cond_signal(&{object}_changed);"),
        Library::Broadcast => return format!("pthread_cond_broadcast(&{object}_changed);"),
        Library::GetSpecific => return format!("pthread_getspecific({object});"),
        Library::SetSpecific => return format!("pthread_setspecific({object}, &{object});"),
    };
    format!("{name}(&{object});")
}
