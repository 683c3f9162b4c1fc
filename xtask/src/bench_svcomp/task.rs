//! The `.set` files and `.yml` task definitions of sv-benchmarks.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use yaml_rust2::{Yaml, YamlLoader};

/// A program with a known verdict on `unreach-call`.
pub struct Task {
    pub definition: PathBuf,
    pub inputs: Vec<PathBuf>,
    pub property: PathBuf,
    pub data_model: String,
    pub holds: bool,
}

/// Where `checkout` keeps its `.set` files, if it has any.
pub fn folder_of_sets(checkout: &Path) -> Option<PathBuf> {
    let has_sets = |folder: &PathBuf| matching(folder, "*.set").is_ok_and(|sets| !sets.is_empty());
    [checkout.join("c"), checkout.into()].into_iter().find(has_sets)
}

/// The files that `pattern` names, from `folder`, sorted.
pub fn matching(folder: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    let pattern = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(pattern);
    Ok(glob::glob(&pattern.to_string_lossy())?.collect::<Result<_, _>>()?)
}

/// The tasks of a `.set` file that have a verdict on `unreach-call`.
pub fn of_set(set: &Path) -> Result<Vec<Task>> {
    let mut definitions = Vec::new();
    for line in read(set)?.lines().map(str::trim) {
        if !line.is_empty() && !line.starts_with('#') {
            definitions.extend(
                matching(folder_of(set), line).with_context(|| format!("in {}", set.display()))?,
            );
        }
    }
    definitions.sort();
    definitions.dedup();
    let task =
        |path: &PathBuf| task(path).with_context(|| format!("in {}", path.display())).transpose();
    definitions.iter().filter_map(task).collect()
}

fn task(path: &Path) -> Result<Option<Task>> {
    let documents = YamlLoader::load_from_str(&read(path)?)?;
    let task = documents.first().filter(|task| !task["format_version"].is_badvalue());
    let task = task.context("this is not a task definition")?;
    let is_reachability = |file: &&str| Path::new(file).ends_with("unreach-call.prp");
    let verdict = |property: &Yaml| {
        let file = property["property_file"].as_str().filter(is_reachability)?;
        Some((folder_of(path).join(file), property["expected_verdict"].as_bool()?))
    };
    let Some((property, holds)) = listed(&task["properties"]).iter().find_map(verdict) else {
        return Ok(None);
    };
    let mut inputs = Vec::new();
    for pattern in listed(&task["input_files"]).iter().filter_map(Yaml::as_str) {
        inputs.extend(matching(folder_of(path), pattern)?);
    }
    ensure!(!inputs.is_empty(), "`input_files` names no file that exists");
    let data_model = task["options"]["data_model"].as_str().unwrap_or("ILP32").into();
    Ok(Some(Task { definition: path.into(), inputs, property, data_model, holds }))
}

/// A list, or a single value as one.
fn listed(value: &Yaml) -> &[Yaml] {
    value.as_vec().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new("."))
}

fn read(path: &Path) -> Result<String> {
    let text =
        fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text.trim_start_matches('\u{feff}').into())
}
