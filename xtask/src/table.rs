//! Results as Markdown tables, and as JSON.

use std::path::PathBuf;
use std::time::Duration;
use std::{fmt, fs};

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};

/// A table. Its first column names the rows.
pub struct Table {
    title: String,
    columns: Vec<String>,
    rows: Vec<Vec<Value>>,
}

/// A row of values of any type.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$(serde_json::json!($cell)),*] };
}
pub(crate) use row;

impl Table {
    pub fn new(title: impl ToString, columns: impl IntoIterator<Item: ToString>) -> Table {
        let columns = columns.into_iter().map(|column| column.to_string()).collect();
        Table { title: title.to_string(), columns, rows: Vec::new() }
    }

    pub fn add(&mut self, row: Vec<Value>) {
        assert_eq!(row.len(), self.columns.len(), "a row has one cell for each column");
        self.rows.push(row);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    fn json(&self) -> Value {
        let object =
            |row: &Vec<Value>| Map::from_iter(self.columns.iter().cloned().zip(row.clone()));
        json!({ "title": self.title, "rows": Vec::from_iter(self.rows.iter().map(object)) })
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |cell: &Value| match cell {
            Value::String(text) => text.replace('|', "\\|"),
            Value::Null => "-".into(),
            _ if cell.is_f64() => format!("{:.2}", cell.as_f64().unwrap_or_default()),
            _ => cell.to_string(),
        };
        let mut lines = vec![self.columns.clone()];
        lines.extend(self.rows.iter().map(|row| row.iter().map(text).collect()));
        let width = |column: usize| {
            lines.iter().map(|line| line[column].chars().count()).fold(3, usize::max)
        };
        let widths: Vec<usize> = (0..self.columns.len()).map(width).collect();
        let rule = |(column, &width): (usize, &usize)| {
            "-".repeat(width - 1) + if column == 0 { "-" } else { ":" }
        };
        lines.insert(1, widths.iter().enumerate().map(rule).collect());
        writeln!(f, "### {}\n", self.title)?;
        for line in lines {
            write!(f, "| {:1$} |", line[0], widths[0])?;
            line.iter()
                .zip(&widths)
                .skip(1)
                .try_for_each(|(cell, width)| write!(f, " {cell:>width$} |"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}

/// Where tables go.
#[derive(clap::Args)]
pub struct Output {
    /// Also write the tables to this file, as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

impl Output {
    pub fn write(&self, tables: &[Table]) -> Result<()> {
        tables.iter().for_each(|table| println!("{table}"));
        let Some(path) = &self.json else { return Ok(()) };
        let json = json!({ "tables": Vec::from_iter(tables.iter().map(Table::json)) });
        fs::write(path, format!("{json:#}\n"))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}

/// A time in seconds, to the millisecond.
pub fn seconds(time: Duration) -> f64 {
    time.as_millis() as f64 / 1000.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_aligned_markdown() {
        let mut table = Table::new("Times", ["name", "seconds"]);
        table.add(row!["a|b", 1.5]);
        table.add(row!["c", None::<u8>]);
        let lines = [
            "| name | seconds |",
            "| ---- | ------: |",
            "| a\\|b |    1.50 |",
            "| c    |       - |",
        ];
        assert_eq!(table.to_string(), format!("### Times\n\n{}\n", lines.join("\n")));
        assert_eq!(table.json()["rows"][0], json!({"name": "a|b", "seconds": 1.5}));
    }
}
