//! The `espalier` command, run as a user runs it.

mod check;
mod crashes;
mod database;
mod fix;
mod limits;
mod output;
mod refusals;
mod svcomp;
mod tools;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// Message passing with no fence: it holds under sc and tso only.
const MESSAGE: &str = "#include <assert.h>
#include <pthread.h>
int data, flag;
void *send(void *unused) {
  data = 5;
  flag = 1;
  return unused;
}
int main(void) {
  pthread_t sender;
  pthread_create(&sender, 0, send, 0);
  if (flag)
    assert(data == 5);
}
";

/// A directory to run the command in. It starts with `mp.c`, which is [`MESSAGE`].
struct Folder(TempDir);

/// What a finished command left.
#[derive(Debug)]
struct Ran {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap()).with("mp.c", MESSAGE)
    }

    fn with(self, name: &str, text: &str) -> Folder {
        fs::write(self.path(name), text).unwrap();
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `espalier` with these words.
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_espalier"));
        command.args(words.split_whitespace()).current_dir(&self.0);
        command
    }

    fn run(&self, words: &str) -> Ran {
        self.command(words).output().unwrap().into()
    }

    /// Runs a shell script in which `$ESPALIER` is the command.
    fn shell(&self, script: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).env("ESPALIER", env!("CARGO_BIN_EXE_espalier"));
        shell.current_dir(&self.0).output().unwrap().into()
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let [out, err] = [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
        Ran { code: output.status.code(), out, err }
    }
}

impl Ran {
    #[track_caller]
    fn exits(self, code: i32) -> Ran {
        assert_eq!(self.code, Some(code), "{self:?}");
        self
    }

    #[track_caller]
    fn prints(self, text: &str) -> Ran {
        assert!(self.out.contains(text), "no {text:?} in\n{}", self.out);
        self
    }

    #[track_caller]
    fn logs(self, text: &str) -> Ran {
        assert!(self.err.contains(text), "no {text:?} in\n{}", self.err);
        self
    }

    /// It exits 2 with `message`, and leaves standard output empty.
    #[track_caller]
    fn refuses(self, message: &str) {
        assert_eq!(self.exits(2).logs(message).out, "");
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }

    /// From the JSON report, each model followed by `field` of each property.
    fn each(&self, field: &str) -> String {
        let document = self.json();
        let models = document["results"].as_array().unwrap().iter().flat_map(|result| {
            let properties = result["properties"].as_array().unwrap().iter();
            [&result["model"]].into_iter().chain(properties.map(|property| &property[field]))
        });
        models.map(|value| value.to_string().replace('"', "")).collect::<Vec<_>>().join(" ")
    }
}
