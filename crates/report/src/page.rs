use std::fmt::{self, Write};

use crate::{Table, text::escaped};

/// A picture. It displays as its SVG text.
#[derive(Debug, Clone, PartialEq)]
pub struct Svg(pub(crate) String);

impl fmt::Display for Svg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// One self-contained HTML page, without scripts.
#[derive(Debug, Clone)]
pub struct Page {
    title: String,
    body: String,
    figures: usize,
}

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;color:#1b1b1b;background:#fff;max-width:880px;margin:2em auto;padding:0 1em}\
h1,h2,p{overflow-wrap:anywhere}h2{margin-top:1.6em;border-bottom:1px solid #ddd}\
.lead{font-size:1.2em}summary{cursor:pointer;font-weight:600;padding:.4em 0}\
figure{display:inline-block;margin:0;max-width:100%;overflow-x:auto;vertical-align:top}svg{max-width:max(100%,440px);height:auto}\
table{border-collapse:collapse;font-variant-numeric:tabular-nums}th,td{padding:.2em .7em;text-align:right}\
th{border-bottom:1px solid #888;position:sticky;top:0;background:#fff}tr:nth-child(even){background:#f4f6f8}\
.scroll,pre{max-height:32em;overflow:auto}pre{background:#f4f6f8;padding:.7em;font-size:13px}";

/// The picture with a view box, so that it can shrink to a narrow window.
fn scalable(svg: &str) -> String {
    let attribute = |start: &str| svg.split_once(start)?.1.split_once('"').map(|pair| pair.0);
    match attribute(" width=\"").zip(attribute(" height=\"")) {
        Some((width, height)) => svg.replacen("<svg ", &format!("<svg viewBox=\"0 0 {width} {height}\" "), 1),
        None => svg.into(),
    }
}

impl Page {
    /// A page with this title.
    pub fn new(title: &str) -> Self {
        let mut page = Self { title: escaped(title), body: String::new(), figures: 0 };
        page.element("h1", title);
        page
    }

    fn element(&mut self, tag: &str, text: &str) -> &mut Self {
        let _ = writeln!(self.body, "<{tag}>{}</{tag}>", escaped(text));
        self
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.element("h2", text)
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.element("p", text)
    }

    /// Adds a paragraph that stands out.
    #[doc(hidden)]
    pub fn lead(&mut self, text: &str) -> &mut Self {
        let _ = writeln!(self.body, "<p class=\"lead\">{}</p>", escaped(text));
        self
    }

    /// Adds a part that shows only its title until the reader opens it.
    #[doc(hidden)]
    pub fn folded(&mut self, title: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        self.body += "<details>";
        fill(self.element("summary", title));
        self.body += "</details>\n";
        self
    }

    /// Adds text in a fixed-width font, with its lines as they are.
    pub fn preformatted(&mut self, text: &str) -> &mut Self {
        self.element("pre", text)
    }

    /// Adds a table.
    pub fn table(&mut self, table: &Table) -> &mut Self {
        self.body += &table.to_html();
        self
    }

    /// Adds a picture. Narrow ones stand side by side.
    pub fn figure(&mut self, svg: &Svg) -> &mut Self {
        // Each picture numbers its clip paths from the start, and a page has one set of names.
        self.figures += 1;
        let own = |svg: String, prefix: &&str| svg.replace(prefix, &format!("{prefix}f{}-", self.figures));
        let svg = ["<clipPath id=\"", " clip-path=\"url(#"].iter().fold(scalable(&svg.0), own);
        let _ = writeln!(self.body, "<figure>{svg}</figure>");
        self
    }

    /// The finished page.
    pub fn to_html(&self) -> String {
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
             <title>{}</title><style>{STYLE}</style></head>\n<body>\n{}</body></html>\n",
            self.title, self.body
        )
    }
}
