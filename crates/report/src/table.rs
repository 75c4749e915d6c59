use crate::text::escaped;

/// A table of text.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    /// The header comes first.
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with this header.
    pub fn new(header: impl IntoIterator<Item = impl ToString>) -> Self {
        let mut table = Self { rows: Vec::new() };
        table.row(header);
        table
    }

    /// Appends a row.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(cells.into_iter().map(|cell| cell.to_string()).collect());
    }

    /// The table as Markdown, with its columns aligned for a terminal.
    pub fn to_markdown(&self) -> String {
        let plain = |cell: &String| cell.replace('|', "\\|").replace('<', "\\<").replace('\n', " ");
        let mut rows: Vec<Vec<String>> =
            self.rows.iter().map(|row| row.iter().map(plain).collect()).collect();
        let width = |column: usize| {
            rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).fold(3, usize::max)
        };
        let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
        rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
        let line = |row: &Vec<String>| {
            row.iter()
                .zip(&widths)
                .map(|(cell, width)| format!("| {cell}{} ", " ".repeat(width - cell.chars().count())))
                .collect::<String>()
                + "|\n"
        };
        rows.iter().map(line).collect()
    }

    pub(crate) fn to_html(&self) -> String {
        let row = |(position, cells): (usize, &Vec<String>)| {
            let tag = if position == 0 { "th" } else { "td" };
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>()
            )
        };
        format!(
            "<div class=\"scroll\"><table>\n{}</table></div>\n",
            self.rows.iter().enumerate().map(row).collect::<String>()
        )
    }
}
