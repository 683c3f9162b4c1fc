//! Generated programs that grow in one respect. Every assertion in them holds.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use espalier_scoring::annotated;

use super::{Measured, Tools};
use crate::table::{Table, row};

const HEADERS: &str = "#include <assert.h>\n#include <pthread.h>\n#include <stdatomic.h>\n\n";

/// What grows, the smaller size, and the program of a size.
type Dimension = (&'static str, usize, fn(usize) -> String);

const DIMENSIONS: [Dimension; 3] =
    [("threads", 70, threads), ("lines", 1500, lines), ("assertions", 100, assertions)];

/// Adds a row for each program, and gives the table of growth.
pub fn measure(
    tools: &Tools,
    keep: Option<&Path>,
    rows: &mut Vec<(String, Measured)>,
) -> Result<Table> {
    let scratch = tempfile::tempdir()?;
    let folder = keep.unwrap_or(scratch.path());
    fs::create_dir_all(folder)?;
    let measure = |name: String, text: String| {
        eprintln!("scaling: {name}");
        let path = folder.join(name.replace(|c: char| !c.is_alphanumeric(), "_") + ".c");
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        let case = annotated(&path)?.pop().context("a generated program has no label")?;
        anyhow::Ok((name, tools.measure(&case)?))
    };
    let columns = ["what grows", "from", "to", "time", "time after compiling", "memory"];
    let mut table = Table::new("The cost of ten times the size, as a factor", columns);
    for (what, size, program) in DIMENSIONS {
        let [small, large] = [size, 10 * size].map(|n| measure(format!("{n} {what}"), program(n)));
        let (small, large) = (small?, large?);
        let factor = |of: fn(&Measured) -> f64| of(&large.1) / of(&small.1);
        table.add(row![
            what,
            size,
            10 * size,
            factor(|measured| measured.espalier.time.as_secs_f64()),
            factor(|measured| super::PHASES[1..]
                .iter()
                .filter_map(|&p| measured.phases.get(p))
                .sum()),
            factor(|measured| measured.espalier.peak as f64),
        ]);
        rows.extend([small, large]);
    }
    let checked = format!("// flags: --no-search --check division,null\n{}", lines(15_000));
    rows.push(measure("15000 lines with checks".into(), checked)?);
    Ok(table)
}

/// A `main` that starts `thread0` and so on.
fn starting(count: usize) -> String {
    let starts: String =
        (0..count).map(|n| format!("  pthread_create(&t[{n}], 0, thread{n}, 0);\n")).collect();
    let joins: String = (0..count).map(|n| format!("  pthread_join(t[{n}], 0);\n")).collect();
    format!("int main(void) {{\n  pthread_t t[{count}];\n{starts}{joins}  return 0;\n}}\n")
}

/// Threads in a ring. Each hands a value to the next by a flag, and all share a level under a mutex.
fn threads(count: usize) -> String {
    let thread = |n: usize| {
        let previous = (n + count - 1) % count;
        format!(
            "void *thread{n}(void *unused) {{
  data[{n}] = {n} + 1;
  atomic_store_explicit(&ready[{n}], 1, memory_order_release);
  pthread_mutex_lock(&mutex);
  if (level < 8) level++; else level = {n} % 8;
  pthread_mutex_unlock(&mutex);
  if (atomic_load_explicit(&ready[{previous}], memory_order_acquire))
    assert(data[{previous}] == {previous} + 1); // holds
  return 0;
}}
"
        )
    };
    let globals =
        format!("int data[{count}], level;\natomic_int ready[{count}];\npthread_mutex_t mutex;\n");
    [HEADERS.into(), globals, (0..count).map(thread).collect(), starting(count)].concat()
}

/// Four endless threads that serve devices, with loops, pointers, divisions and a mutex.
fn lines(count: usize) -> String {
    const THREADS: usize = 4;
    let device = |n: usize| {
        format!(
            "static struct device device{n} = {{.period = {n} % 50 + 1}};
static int serve{n}(struct device *device, int request) {{
  int sum = 0;
  for (int i = 0; i < 8; i++)
    sum += device->samples[i] & 0xff;
  pthread_mutex_lock(&mutex);
  if (request > 0 && request <= 60)
    device->period = request;
  device->samples[request & 7] = sum % 251;
  mode = {n} % 4;
  pthread_mutex_unlock(&mutex);
  return sum / device->period;
}}
"
        )
    };
    let devices = count / (device(0).lines().count() + 2);
    // Each device is served by two threads.
    let thread = |t: usize| {
        let own = (0..devices).filter(|n| n % 2 == t % 2);
        let calls: String =
            own.map(|n| format!("    last = serve{n}(&device{n}, request());\n")).collect();
        format!(
            "void *thread{t}(void *unused) {{\n  for (;;) {{\n{calls}    assert(mode <= 3); // holds\n  }}\n}}\n"
        )
    };
    let globals = "struct device { int period, samples[8]; };\nint mode, last;\npthread_mutex_t mutex;\n\
                   int __VERIFIER_nondet_int(void);\n#define request __VERIFIER_nondet_int\n";
    let parts =
        [(0..devices).map(device).collect(), (0..THREADS).map(thread).collect(), starting(THREADS)];
    format!("{HEADERS}{globals}{}", parts.concat())
}

/// Two threads and many messages, each of which is proved only by its order.
fn assertions(count: usize) -> String {
    let send = |n| {
        format!(
            "  data{n} = {n} + 1;\n  atomic_store_explicit(&ready{n}, 1, memory_order_release);\n"
        )
    };
    let receive = |n| {
        format!(
            "  if (atomic_load_explicit(&ready{n}, memory_order_acquire))\n    assert(data{n} == {n} + 1); // holds\n"
        )
    };
    let thread =
        |n, body: String| format!("void *thread{n}(void *unused) {{\n{body}  return 0;\n}}\n");
    let globals = (0..count).map(|n| format!("int data{n}; atomic_int ready{n};\n")).collect();
    let (sender, receiver) =
        (thread(0, (0..count).map(send).collect()), thread(1, (0..count).map(receive).collect()));
    [HEADERS.into(), globals, sender, receiver, starting(2)].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_programs_have_the_sizes_asked_for() {
        assert_eq!(threads(700).matches("pthread_create").count(), 700);
        assert_eq!(assertions(1000).matches("assert(").count(), 1000);
        assert!((15_000..15_100).contains(&lines(15_000).lines().count()));
    }
}
