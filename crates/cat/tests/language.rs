//! Each operator and statement means what it does in herd, and bad input gives an error.

use espalier_cat::{Error, File, Relation, Set, Value};

/// More than two words of a bit vector.
const SIZE: usize = 131;

fn relation(relates: impl Fn(usize, usize) -> bool) -> Value {
    Value::Relation(Relation::from_fn(SIZE, relates))
}

fn input(name: &str) -> Option<Value> {
    Some(match name {
        "next" => relation(|a, b| a + 1 == b),
        "wrap" => relation(|a, b| (a, b) == (SIZE - 1, 0)),
        "EVEN" => Value::Set(Set::from_fn(SIZE, |a| a % 2 == 0)),
        "LOW.HALF" => Value::Set(Set::from_fn(SIZE, |a| a < 65)),
        "small" => Value::Relation(Relation::empty(2)),
        _ => return None,
    })
}

fn parse(text: &str) -> Result<File, Error> {
    File::parse(text, &|name| match name {
        "doubling.cat" => Some("\"A title\" include \"doubling.cat\" let next = next; next"),
        "broken.cat" => Some("\nlet = next"),
        _ => None,
    })
}

fn value(text: &str) -> Value {
    Value::clone(&parse(text).unwrap().evaluate(SIZE, input).value("it").unwrap())
}

fn broken(text: &str) -> Result<Option<String>, Error> {
    Ok(parse(text)?.evaluate(SIZE, input).broken_axiom()?.map(str::to_owned))
}

#[test]
fn operators() {
    assert_eq!(value("let it = next+"), relation(|a, b| a < b));
    assert_eq!(value("let it = next*"), relation(|a, b| a <= b));
    assert_eq!(value("let it = next?"), relation(|a, b| a == b || a + 1 == b));
    assert_eq!(value("let it = next^-1"), relation(|a, b| a == b + 1));
    assert_eq!(value("let it = ~next+"), relation(|a, b| a >= b));
    assert_eq!(value("let it = [EVEN]; next"), relation(|a, b| a % 2 == 0 && a + 1 == b));
    assert_eq!(value("let it = next+; [~EVEN]"), relation(|a, b| a < b && b % 2 == 1));
    assert_eq!(value("let it = EVEN * ~LOW.HALF"), relation(|a, b| a % 2 == 0 && b >= 65));
    assert_eq!(
        value("let it = [LOW.HALF \\ EVEN]"),
        relation(|a, b| a == b && a < 65 && a % 2 == 1)
    );
}

#[test]
fn precedence() {
    for (bare, meant, other) in [
        ("wrap | next; next", "wrap | (next; next)", "(wrap | next); next"),
        ("next; next+ \\ next", "next; (next+ \\ next)", "(next; next+) \\ next"),
        ("next+ \\ next & next?", "next+ \\ (next & next?)", "(next+ \\ next) & next?"),
        ("next* \\ next? \\ next", "(next* \\ next?) \\ next", "next* \\ (next? \\ next)"),
        ("next+ & EVEN * EVEN", "next+ & (EVEN * EVEN)", "next+"),
    ] {
        let [bare, meant, other] = [bare, meant, other].map(|it| value(&format!("let it = {it}")));
        assert!(bare == meant && bare != other);
    }
}

#[test]
fn a_binding_hides_an_earlier_one_and_a_file_is_included_once() {
    let text = r#"include "doubling.cat" (* a (* nested *) comment *) include "doubling.cat"
                  let it = next"#;
    assert_eq!(value(text), relation(|a, b| a + 2 == b));
    assert_eq!(parse(text).unwrap().inputs().collect::<Vec<_>>(), ["next"]);
}

#[test]
fn the_first_broken_axiom_is_named() {
    assert_eq!(broken("acyclic next+ irreflexive next | wrap empty next & wrap"), Ok(None));
    assert_eq!(broken("acyclic next | wrap as ring empty EVEN as none"), Ok(Some("ring".into())));
    assert_eq!(broken("acyclic [EVEN]"), Ok(Some("acyclic".into())));
    assert_eq!(broken("irreflexive (next | wrap)+"), Ok(Some("irreflexive".into())));
    assert_eq!(broken("let it = next* ~empty it flag empty it as nothing"), Ok(None));
}

#[test]
fn errors_say_what_and_where() {
    for (text, message) in [
        ("\n(* open", "line 2: this comment is not closed"),
        ("\"title", "line 1: this string is not closed"),
        ("let it = {}", "line 1: `{` is not understood"),
        ("let rec it = next", "line 1: expected a name, found `rec`"),
        ("let f(x) = x", "line 1: expected `=`, found `(`"),
        ("acyclic (next", "line 1: expected `)`, found the end of the file"),
        ("show next", "line 1: expected a statement, found `show`"),
        ("include \"absent.cat\"", "line 1: expected a file that exists, found \"absent.cat\""),
        ("include \"broken.cat\"", "broken.cat, line 2: expected a name, found `=`"),
        ("acyclic nest", "`nest` is not defined"),
        ("acyclic small", "`small` is over another number of events"),
        ("acyclic EVEN", "`acyclic` has the wrong kind of operand"),
        ("empty next | EVEN", "`|` has the wrong kind of operand"),
        ("empty next; [next]", "`[]` has the wrong kind of operand"),
    ] {
        assert_eq!(broken(text).unwrap_err().to_string(), message);
    }
}
