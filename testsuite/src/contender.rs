//! The ways of running the verifier that are held against the judge.

use std::sync::Arc;
use std::time::Duration;

use espalier::feasibility::{Deductions, Facts, Oracle, Ruling};
use espalier::numeric::Choice;
use espalier::{Engines, Method, Settings, Strategy};
use espalier_ir::Instr;

/// One way of running the verifier.
#[derive(Clone)]
pub struct Contender {
    /// Its name in reports.
    pub name: &'static str,
    /// Its settings.
    pub settings: Settings,
    /// The options of `espalier check` that come closest to them.
    pub flags: String,
    /// A change made to each lowered instruction, to show that a wrong verifier is caught.
    pub sabotage: Option<fn(&mut Instr)>,
    /// The time after which a run is cut short, and judged only by the verdicts that it has.
    pub cap: Option<Duration>,
    /// If it runs only on every fourth seed, the first of those.
    pub turn: Option<u64>,
}

/// Leaves the whole proof to the numerical domain, which otherwise sees only what the rules left.
struct RefutesNothing;

impl Oracle for RefutesNothing {
    fn rule_on(&self, _: &Facts) -> Ruling {
        Ruling::Possible(Deductions::default())
    }
}

impl Contender {
    /// The names of the contenders: each method, each domain under the full method, the search, and
    /// each of its strategies alone.
    pub const NAMES: [&str; 12] = [
        "mine",
        "paper",
        "full",
        "interval",
        "box",
        "octagon",
        "polyhedra",
        "search",
        "random",
        "graphs",
        "bounded-graphs",
        "states",
    ];

    /// The contender with one of [`Contender::NAMES`].
    pub fn named(name: &str) -> Result<Contender, String> {
        let unknown = || format!("the contenders are {}", Contender::NAMES.join(", "));
        let name = Contender::NAMES.into_iter().find(|&known| known == name).ok_or_else(unknown)?;
        let analysis = Settings { engines: Engines::Analysis, ..Settings::default() };
        let by_method = |method| {
            (Settings { method, ..analysis.clone() }, format!("--no-search --method {name}"))
        };
        let by_domain = |domain: Choice| {
            (
                Settings {
                    domain: domain.into(),
                    oracle: Arc::new(RefutesNothing),
                    ..analysis.clone()
                },
                format!("--no-search --domain {name}"),
            )
        };
        let by_strategy = |strategy| {
            (Settings { engines: Engines::Search, strategy, ..Settings::default() }, String::new())
        };
        let (settings, flags) = match name {
            "mine" => by_method(Method::Mine),
            "paper" => by_method(Method::Paper),
            "full" => (analysis, "--no-search".into()),
            "interval" => by_domain(Choice::Interval),
            "box" => by_domain(Choice::Box),
            "octagon" => by_domain(Choice::Octagon),
            "polyhedra" => by_domain(Choice::Polyhedra),
            "random" => by_strategy(Some(Strategy::Random)),
            "graphs" => by_strategy(Some(Strategy::Graphs)),
            "bounded-graphs" => by_strategy(Some(Strategy::BoundedGraphs)),
            "states" => by_strategy(Some(Strategy::States)),
            _ => by_strategy(None),
        };
        Ok(Contender { name, settings, flags, sabotage: None, cap: None, turn: None })
    }

    /// Every contender. The domains take turns, since most of their work is the same as `full`'s.
    pub fn all() -> Vec<Contender> {
        let mut all: Vec<Contender> =
            Contender::NAMES.into_iter().flat_map(Contender::named).collect();
        let domains = all.iter_mut().filter(|contender| contender.flags.contains("--domain"));
        (0..).zip(domains).for_each(|(turn, contender)| contender.turn = Some(turn));
        all
    }

    /// Whether it looks for failing executions.
    pub fn searches(&self) -> bool {
        self.settings.engines != Engines::Analysis
    }

    /// Whether it must find every failure of a program whose loops have bounds.
    pub fn is_exhaustive(&self) -> bool {
        self.searches() && matches!(self.settings.strategy, None | Some(Strategy::Graphs))
    }

    /// This contender as it runs on `seed`, if it does. Some seeds ask for one model, so that no verdict carries
    /// over from another, and some ask for explanations.
    pub(crate) fn for_seed(&self, seed: u64) -> Option<Contender> {
        let mut varied = self.clone();
        if seed % 7 == 6 {
            let models = &self.settings.models;
            let model = models[(seed / 7) as usize % models.len()];
            varied.settings.models = vec![model];
            varied.flags += &format!(" --model {model}");
        }
        if seed % 3 == 2 {
            varied.settings.explain = true;
            varied.flags += " --explain";
        }
        self.turn.is_none_or(|turn| seed % 4 == turn).then_some(varied)
    }
}
