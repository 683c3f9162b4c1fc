//! Splits an assembly template into instructions.

/// One instruction, in lower case but for the names of operands.
#[derive(Debug, PartialEq, Eq)]
pub struct Line {
    /// Whether it has x86's `lock` prefix.
    pub locked: bool,
    pub mnemonic: String,
    pub operands: Vec<String>,
}

/// The instructions of a template, without comments and labels.
pub fn lines(template: &str) -> Vec<Line> {
    let mut text = String::new();
    let mut rest = template;
    while let Some((before, comment)) = rest.split_once("/*") {
        text.extend([before, " "]);
        rest = comment.split_once("*/").map_or("", |(_, after)| after);
    }
    text.push_str(rest);

    let (mut lines, mut prefix) = (Vec::new(), None);
    for statement in text.lines().flat_map(|line| uncommented(line).split(';')) {
        let mut rest = unlabelled(statement.trim());
        while !rest.is_empty() {
            let (word, after) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
            let mnemonic = word.to_ascii_lowercase();
            rest = after.trim_start();
            if prefix.is_none() && matches!(&*mnemonic, "lock" | "rep") {
                prefix = Some(mnemonic);
                continue;
            }
            let (locked, mnemonic) = match prefix.take().as_deref() {
                Some("rep") => (false, format!("rep {mnemonic}")),
                other => (other.is_some(), mnemonic),
            };
            lines.push(Line { locked, mnemonic, operands: operands(rest) });
            break;
        }
    }
    lines.extend(prefix.map(|mnemonic| Line { locked: false, mnemonic, operands: Vec::new() }));
    lines
}

/// `#` starts a comment on x86, but a mask on SPARC and a number on Arm.
fn uncommented(line: &str) -> &str {
    let line = line.split("//").next().unwrap_or(line);
    let is_comment = |&(at, _): &(usize, &str)| {
        let statement = line[..at].rsplit(';').next().unwrap_or("").to_ascii_lowercase();
        !["membar", "dmb", "dsb"].iter().any(|mnemonic| statement.contains(mnemonic))
    };
    line.match_indices('#').find(is_comment).map_or(line, |(at, _)| &line[..at])
}

fn unlabelled(statement: &str) -> &str {
    let is_label =
        |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || "._%=".contains(c));
    match statement.split_once(':') {
        Some((label, rest)) if is_label(label) => rest.trim_start(),
        _ => statement,
    }
}

/// Splits at the commas outside parentheses, and drops white space.
fn operands(text: &str) -> Vec<String> {
    let (mut operands, mut depth, mut in_name) = (vec![String::new()], 0, false);
    for c in text.chars().filter(|c| !c.is_whitespace()) {
        depth += i32::from(c == '(') - i32::from(c == ')');
        in_name = c == '[' || (in_name && c != ']');
        match operands.last_mut() {
            Some(last) if c != ',' || depth > 0 => {
                last.push(if in_name { c } else { c.to_ascii_lowercase() })
            }
            _ => operands.push(String::new()),
        }
    }
    if text.is_empty() { Vec::new() } else { operands }
}

/// The words of a template that could be names of symbols.
pub fn symbols(template: &str) -> impl Iterator<Item = &str> {
    let words = template.split(|c: char| !c.is_alphanumeric() && !"_%[".contains(c));
    words.filter(|word| !word.starts_with('%')).map(|word| word.trim_start_matches('['))
}

/// A decimal, octal or hexadecimal number.
pub fn number(text: &str) -> Option<i128> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let magnitude = match digits.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => u64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    Some(sign * i128::from(magnitude.ok()?))
}
