//! Which programs a build may make, when it compiles a file in several ways.
//!
//! A compilation database does not say what is linked with what. Two objects that define one name
//! cannot be in one program, so they are alternatives; objects with names of their own are linked.

use std::collections::BTreeSet;

use espalier_ir::{Program, PropertyKind};

use crate::flags::Job;
use crate::{Error, passes};

/// The most configurations that are verified in one run. Each is compiled in full.
const MAX_CONFIGURATIONS: usize = 32;

/// One of a file's jobs.
#[derive(Clone)]
pub struct Variant<'a> {
    /// Its index among the jobs of all files.
    pub index: usize,
    pub job: &'a Job,
    /// Its flags that not all of its alternatives have.
    flavour: Vec<&'a str>,
}

/// The jobs of one program.
pub struct Configuration<'a>(pub Vec<Variant<'a>>);

impl Configuration<'_> {
    /// The flags that tell it from the others.
    pub fn describe(&self) -> String {
        let flavoured = self.0.iter().filter(|variant| !variant.flavour.is_empty());
        let mut parts: Vec<(&Variant, usize)> = Vec::new();
        for variant in flavoured {
            match parts.iter_mut().find(|(first, _)| first.flavour == variant.flavour) {
                Some((_, more)) => *more += 1,
                None => parts.push((variant, 0)),
            }
        }
        let part = |&(variant, more): &(&Variant, usize)| {
            let name = variant.job.path.file_name().unwrap_or_default().display();
            let more = if more > 0 { format!(" and {more} more") } else { String::new() };
            format!("{name}{more} with `{}`", variant.flavour.join(" "))
        };
        match parts.is_empty() {
            true => "only the flags that all have".into(),
            false => parts.iter().map(part).collect::<Vec<_>>().join(", "),
        }
    }
}

/// Every configuration of `files`; each job is in at least one. `exports` gives the names that the
/// job with an index defines, and that no other object of its program may.
pub fn all<'a>(
    files: &'a [Vec<Job>],
    exports: impl Fn(usize) -> Result<BTreeSet<String>, Error>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Configuration<'a>>, Error> {
    let (mut choices, mut first) = (Vec::new(), 0);
    for jobs in files {
        let groups = match jobs.len() {
            1 => vec![vec![0]],
            count => alternatives((first..first + count).map(&exports).collect::<Result<_, _>>()?),
        };
        if groups.len() > 1 {
            warnings.push(format!(
                "{} is compiled in ways that define different names, so it is linked {} times",
                jobs[0].path.display(),
                groups.len()
            ));
        }
        choices.extend(groups.iter().map(|group| variants(group, jobs, first)));
        first += jobs.len();
    }
    let mut configurations = vec![Vec::new()];
    for choice in &choices {
        let mut longer = Vec::new();
        for chosen in &configurations {
            let fits = |variant: &&Variant| {
                chosen
                    .iter()
                    .zip(&choices)
                    .all(|(other, its)| !mixes((variant, choice), (other, its)))
            };
            longer.extend(choice.iter().filter(fits).map(|v| [chosen, &[v.clone()][..]].concat()));
        }
        if longer.len() > MAX_CONFIGURATIONS {
            return Err(Error::Refused(format!(
                "the compilation database has more than {MAX_CONFIGURATIONS} configurations of \
                 these files; name fewer files, or keep the entries of one program"
            )));
        }
        configurations = longer;
    }
    Ok(configurations.into_iter().map(Configuration).collect())
}

/// The one program that stands for those of all configurations, given with their descriptions.
pub fn combine(
    all: Vec<(String, Program)>,
    asked: &[PropertyKind],
    warnings: &mut Vec<String>,
) -> Result<Program, Error> {
    let (mut list, mut programs) = (String::new(), Vec::new());
    for (description, program) in all {
        if !programs.contains(&program) {
            programs.push(program);
            list += &format!("\n  {}: {description}", programs.len());
        }
    }
    if programs.len() == 1 {
        return Ok(programs.swap_remove(0));
    }
    if programs.iter().any(|program| program.target != programs[0].target) {
        return Err(Error::Refused(format!(
            "the build has configurations for different machines, and one run verifies one \
             machine; keep its entries, or choose it with a flag such as `-- -m64`{list}"
        )));
    }
    let count = programs.len();
    warnings.push(format!("the build has {count} configurations; each verdict covers all{list}"));
    Ok(passes::any_of(programs, asked))
}

/// Groups a file's jobs, given the names that each defines, so that a program has one of each
/// group. Unless the groups are clear-cut, there is only one.
fn alternatives(exports: Vec<BTreeSet<String>>) -> Vec<Vec<usize>> {
    let rivals = |own: &BTreeSet<String>| -> Vec<usize> {
        let excludes =
            |other: &BTreeSet<_>| own.is_empty() || other.is_empty() || !own.is_disjoint(other);
        (0..exports.len()).filter(|&other| excludes(&exports[other])).collect()
    };
    let groups: BTreeSet<Vec<usize>> = exports.iter().map(rivals).collect();
    match groups.iter().map(Vec::len).sum::<usize>() == exports.len() {
        true => groups.into_iter().collect(),
        false => vec![(0..exports.len()).collect()],
    }
}

fn variants<'a>(group: &[usize], jobs: &'a [Job], first: usize) -> Vec<Variant<'a>> {
    let is_common = |flag: &String| group.iter().all(|&other| jobs[other].flags.contains(flag));
    let variant = |&index: &usize| {
        let own = jobs[index].flags.iter().filter(|flag| !is_common(flag));
        Variant {
            index: first + index,
            job: &jobs[index],
            flavour: own.map(String::as_str).collect(),
        }
    };
    group.iter().map(variant).collect()
}

/// Whether two files, each with its alternatives, come in the same two flavours and are taken in
/// different ones. No build is taken to link its debugging objects with its optimised ones.
fn mixes(a: (&Variant, &[Variant]), b: (&Variant, &[Variant])) -> bool {
    let has = |all: &[Variant], like: &Variant| all.iter().any(|one| one.flavour == like.flavour);
    a.0.flavour != b.0.flavour && has(a.1, b.0) && has(b.1, a.0)
}
