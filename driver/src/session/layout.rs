//! Answers, broken into lines much as OCaml's toplevel breaks them.

const WIDTH: usize = 77;

/// `val x : int = 3`, from its two halves.
pub(super) fn announce(head: &str, value: Option<&str>) -> String {
    let Some(value) = value else { return format!("{head}\n") };
    if head.len() + " = ".len() + value.len() <= WIDTH {
        return format!("{head} = {value}\n");
    }
    let margin = if head.starts_with('-') { "" } else { "  " };
    let (mut text, mut line) = (format!("{head} =\n"), margin.to_owned());
    for part in parts(value) {
        if line.len() + part.trim_end().len() > WIDTH && !line.trim().is_empty() {
            text += &format!("{}\n", line.trim_end());
            line = format!("{margin} ");
        }
        line += part;
    }
    text + &line + "\n"
}

/// Each ends in a separator that is not inside a string.
fn parts(value: &str) -> impl Iterator<Item = &str> {
    let (mut quote, mut previous) = (None, ' ');
    value.split_inclusive(move |next: char| {
        let ends = quote.is_none() && next == ' ' && matches!(previous, ';' | ',');
        let is_escaped = previous == '\\';
        quote = match quote {
            Some(open) if next == open && !is_escaped => None,
            None if next == '"' || (next == '\'' && !previous.is_alphanumeric()) => Some(next),
            unchanged => unchanged,
        };
        previous = if is_escaped { '_' } else { next };
        ends
    })
}
