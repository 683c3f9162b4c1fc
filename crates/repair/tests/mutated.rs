//! The crate reads C before the preprocessor has made sense of it, so any text must be survived.

use std::cell::Cell;
use std::path::PathBuf;

use espalier_budget::Spent;
use espalier_ir::{
    Block, Fence, FileId, Function, FunctionId, Instr, Program, Span, Statement, Target,
    Terminator, Ty,
};
use espalier_memory_model::Model;
use espalier_repair::{Failure, Finding, Patch, Task, Verifier, relax, repair};

const TEXT: &str = "#include <stdatomic.h> // é \\\n more\r
#define MO memory_order_relaxed
#define mb ( ) asm volatile ( \"sync\" : : : \"memory\" )
#define PUT(v) do { a = v ; \\\n b = 1 ; } while ( 0 )
void fence ( void ) { asm ( \"mfence\" ) ; }
int old ( p ) int * p ; { return * p ? p [ 1 ] : ( a , b ) ; }
void f ( ) {
  if ( a && b -> c . d [ 0 ] -> e ) PUT ( '}' ) ; else
    x = ( { a ++ ; * b ; } ) ;
  for ( ; a || b ; a += 1 ) fence ( ) ;
  do /* { */ atomic_store ( & a , 1 ) ; while ( atomic_load_explicit ( & a , MO ) ) ;
  switch ( a ) { case 1 : mb ( ) ; default : break ; }
#if 0
  again : atomic_thread_fence ( memory_order_release ) ;
#endif
  atomic_compare_exchange_weak_explicit ( & a , & b , 1 , memory_order_acquire , MO ) ;
}
";

/// Proves nothing, and notes whether it saw a change.
struct Sceptic<'a> {
    program: &'a Program,
    saw_change: Cell<bool>,
}

impl Verifier for Sceptic<'_> {
    fn compile(&self, texts: &[(PathBuf, String)]) -> Result<Option<Program>, Spent> {
        self.saw_change.set(self.saw_change.get() || !texts.is_empty());
        Ok(Some(self.program.clone()))
    }

    fn verify(&self, _: &Program) -> Result<Finding, Spent> {
        Ok(Finding::Unknown)
    }

    fn improved(&self, patch: Patch) {
        panic!("{patch:?} was not proved");
    }
}

/// A program with an effect every few bytes of `text`.
fn program(text: &str, spacing: usize) -> Program {
    let spans = (1..).zip(text.lines()).flat_map(|(line, text)| {
        (1..=text.len() as u32).map(move |column| Span { file: FileId(0), line, column })
    });
    let fence = |span| Statement { instr: Instr::Fence(Fence::FULL), span };
    let (statements, span) = (spans.step_by(spacing).map(fence).collect(), Span::default());
    let blocks = vec![Block { statements, terminator: Terminator::Halt, span }];
    let main =
        Function { name: "main".into(), span, parameters: vec![], registers: vec![], blocks };
    Program {
        target: Target { pointer: Ty::U64, big_endian: false },
        files: vec!["mutated.c".into()],
        globals: vec![],
        functions: vec![main],
        properties: vec![],
        implicit_checks: Vec::new(),
        block_variable: None,
        entry: FunctionId(0),
    }
}

/// Says whether any change was tried.
fn survives(text: &str, spacing: usize) -> bool {
    let program = &program(text, spacing);
    let task = Task { program, texts: &[Some(text)], models: &[Model::Rmo] };
    let verifier = Sceptic { program, saw_change: Cell::new(false) };
    assert_eq!(
        repair(task, Finding::Unknown, &verifier).unwrap_err(),
        Failure::StillUnknown,
        "{text}"
    );
    assert_eq!(relax(task, &verifier).unwrap().changes, [], "{text}");
    verifier.saw_change.get()
}

#[test]
fn mutated_text_is_survived() {
    let words: Vec<&str> = TEXT.split_inclusive([' ', '\n']).collect();
    let mut changed = 0;
    for seed in 0..3000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut mutant = words.clone();
        for _ in 0..rng.usize(..25) {
            let (at, word) = (rng.usize(..mutant.len()), words[rng.usize(..words.len())]);
            match rng.u8(..4) {
                0 => drop(mutant.remove(at)),
                1 => mutant.insert(at, word),
                2 => mutant[at] = word,
                _ => mutant[at] = mutant[at].trim_end(),
            }
        }
        changed += usize::from(survives(&mutant.concat(), rng.usize(1..12)));
    }
    assert!(changed > 2000, "only {changed} mutants had a place to change");
}

#[test]
fn deep_nesting_is_survived() {
    for (open, close) in
        [("{", "}"), ("if (a) ", ""), ("({", "});"), ("(", ")"), ("do ", "while (a);")]
    {
        survives(
            &format!("void f() {{ {}a = b;{} }}", open.repeat(20_000), close.repeat(20_000)),
            999,
        );
    }
}
