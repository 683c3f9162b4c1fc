//! Plugs in a numerical domain of equations `x == y + c`, and proves with it what intervals cannot.
//!
//! `cargo run --example custom_domain`

use std::collections::BTreeMap;
use std::sync::Arc;

use espalier::numeric::{Bounds, Choice, Constraint, Dim, Domain, Element, Linear};
use espalier::{Budget, Domains, Engines, Error, Input, Report, Settings, Status, TextStyle};

const PROGRAM: &str = "#include <assert.h>
#include <pthread.h>
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
unsigned sent, logged;
void *work(void *unused) {
  for (;;) {
    pthread_mutex_lock(&lock);
    assert(sent == logged);
    sent++;
    logged++;
    pthread_mutex_unlock(&lock);
  }
}
int main(void) {
  for (pthread_t thread;;)
    pthread_create(&thread, 0, work, 0);
}";

#[derive(Debug)]
struct Offsets;

/// For each pair of variables with a known difference, that difference. The variable `None` is zero.
/// The map is symmetric, and transitive while constants are small. With no map, there is no valuation.
#[derive(Clone)]
struct Equations(Option<BTreeMap<(Variable, Variable), i64>>);

type Variable = Option<Dim>;

impl Domain for Offsets {
    fn name(&self) -> &str {
        "offsets"
    }

    fn top(&self, _: usize) -> Box<dyn Element> {
        Box::new(Equations(Some(BTreeMap::new())))
    }

    fn bottom(&self, _: usize) -> Box<dyn Element> {
        Box::new(Equations(None))
    }
}

impl Equations {
    fn pairs(&self) -> impl Iterator<Item = (Variable, Variable, i64)> {
        self.0.iter().flatten().map(|(&(x, y), &difference)| (x, y, difference))
    }

    fn difference(&self, x: Variable, y: Variable) -> Option<i64> {
        if x == y { Some(0) } else { self.0.as_ref()?.get(&(x, y)).copied() }
    }

    /// Adds `x - y == difference`. An equation whose constant is too large is dropped.
    fn equate(&mut self, x: Variable, y: Variable, difference: i128) {
        match self.difference(x, y) {
            Some(known) if i128::from(known) == difference => return,
            Some(_) => self.0 = None,
            None => {}
        }
        let class = |of| {
            let others =
                self.pairs().filter(|pair| pair.1 == of).map(|(v, _, d)| (v, i128::from(d)));
            others.chain([(of, 0)]).collect::<Vec<_>>()
        };
        let (left, right) = (class(x), class(y));
        let Some(map) = &mut self.0 else { return };
        for (&(a, above_x), &(b, above_y)) in
            left.iter().flat_map(|a| right.iter().map(move |b| (a, b)))
        {
            if let Ok(d @ -0xffff_ffff..=0xffff_ffff) =
                i64::try_from(difference.saturating_add(above_x - above_y))
            {
                map.extend([((a, b), d), ((b, a), -d)]);
            }
        }
    }

    /// Replaces each variable by `new`'s variable plus its constant, or forgets it.
    fn rename(&mut self, new: impl Fn(Dim) -> Option<(Dim, i64)>) {
        let new = |v: Variable| v.map_or(Some((None, 0)), |v| new(v).map(|(v, c)| (Some(v), c)));
        let renamed = self.pairs().filter_map(|(x, y, difference)| {
            let ((x, up), (y, down)) = (new(x)?, new(y)?);
            Some(((x, y), difference.checked_add(up)?.checked_sub(down)?))
        });
        self.0 = self.0.is_some().then(|| renamed.collect());
    }
}

/// The `x` and `y` of an expression `x - y + c`.
fn sides(linear: &Linear) -> Option<(Variable, Variable)> {
    match *linear.terms() {
        [] => Some((None, None)),
        [(x, 1)] => Some((Some(x), None)),
        [(y, -1)] => Some((None, Some(y))),
        [(x, 1), (y, -1)] | [(y, -1), (x, 1)] => Some((Some(x), Some(y))),
        _ => None,
    }
}

impl Element for Equations {
    fn duplicate(&self) -> Box<dyn Element> {
        Box::new(self.clone())
    }

    fn is_bottom(&self) -> bool {
        self.0.is_none()
    }

    fn leq(&self, other: &dyn Element) -> bool {
        let implied = |(x, y, difference)| self.difference(x, y) == Some(difference);
        self.is_bottom() || (!other.is_bottom() && other.downcast::<Self>().pairs().all(implied))
    }

    fn bounds(&self, linear: &Linear) -> Bounds {
        let difference = sides(linear).and_then(|(x, y)| self.difference(x, y));
        let value = difference.and_then(|d| linear.constant().checked_add(d.into()));
        Bounds { lo: value, hi: value }
    }

    fn constraints(&self) -> Vec<Constraint> {
        let linear = |variable: Variable| variable.map_or_else(Linear::default, Linear::from);
        let equation = |(x, y, d)| Constraint::equal(linear(x), linear(y) + i128::from(d));
        self.pairs().filter(|(x, y, _)| x > y).map(equation).collect()
    }

    fn assume(&mut self, constraints: &[Constraint]) {
        for constraint in constraints {
            let linear = constraint.linear();
            if self.bounds(linear).meet(constraint.allowed()).is_empty() {
                self.0 = None;
            } else if let Some((x, y)) = sides(linear).filter(|_| constraint.is_equality()) {
                self.equate(y, x, linear.constant());
            }
        }
    }

    fn assign(&mut self, dim: Dim, value: &Linear) {
        match (sides(value), i64::try_from(value.constant())) {
            (Some((x, None)), Ok(step)) if x == Some(dim) => {
                self.rename(|other| Some((other, if other == dim { step } else { 0 })));
            }
            (Some((x, None)), Ok(constant)) => {
                self.forget(dim);
                self.equate(Some(dim), x, constant.into());
            }
            _ => self.forget(dim),
        }
    }

    fn forget(&mut self, dim: Dim) {
        self.rename(|other| (other != dim).then_some((other, 0)));
    }

    fn join(&mut self, other: &dyn Element) {
        match (&mut self.0, &other.downcast::<Self>().0) {
            (Some(own), Some(theirs)) => own.retain(|pair, d| theirs.get(pair) == Some(d)),
            (None, theirs) => self.0 = theirs.clone(),
            (_, None) => {}
        }
    }

    fn meet(&mut self, other: &dyn Element) {
        if other.is_bottom() { self.0 = None } else { self.assume(&other.constraints()) }
    }

    /// A join can only drop equations, so it becomes stable by itself.
    fn widen(&mut self, larger: &dyn Element) {
        self.join(larger);
    }

    fn add_dims(&mut self, _: usize) {}

    fn remove_dims(&mut self, dims: &[Dim]) {
        self.rename(|dim| {
            dims.binary_search(&dim).err().map(|gone| (Dim::new(dim.index() - gone), 0))
        });
    }
}

fn main() -> Result<(), Error> {
    let overlays = vec![("counters.c".into(), PROGRAM.into())];
    let input = Input { files: vec!["counters.c".into()], overlays, ..Input::default() };
    let compiled = espalier::compile(&input, &Budget::default())?;
    let verify = |domain| {
        let settings =
            Settings { domain, engines: Engines::Analysis, explain: true, ..Settings::default() };
        espalier::verify(&compiled.program, &settings, &Budget::default())
    };
    let outcome = verify(Domains::Own(Arc::new(Offsets)))?;
    let report = Report { explain: true, ..espalier::report(&compiled, &outcome) };
    print!("{}", report.text(TextStyle::default()));

    assert_eq!(outcome.status(), Status::Proved);
    assert_eq!(verify(Choice::Interval.into())?.status(), Status::Unknown);
    Ok(())
}

#[test]
fn it_proves_what_intervals_cannot() -> Result<(), Error> {
    main()
}
