/// Text for HTML or XML. Control characters, which XML forbids, become spaces.
pub(crate) fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', " ")
}

/// Text for a chart. The plotting library escapes markup, but would read `$…$` as mathematics.
pub(crate) fn label(text: &str) -> String {
    const LONGEST: usize = 80;
    let ellipsis = if text.chars().count() > LONGEST { "…" } else { "" };
    printable(text).chars().take(LONGEST).collect::<String>().replace('$', "\\$") + ellipsis
}

/// A number to some significant digits, without trailing zeros.
pub fn rounded(number: f64, digits: usize) -> String {
    let number: f64 = format!("{number:.*e}", digits.clamp(1, 17) - 1).parse().unwrap_or(number);
    if number == 0.0 || (1e-4..1e10).contains(&number.abs()) {
        (number + 0.0).to_string()
    } else {
        format!("{number:e}")
    }
}
