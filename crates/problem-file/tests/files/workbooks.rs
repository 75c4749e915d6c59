//! What workbooks store otherwise than they show it.

use std::io::{Cursor, Write};

use tvp_problem_file::{Error, ProblemFile};
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::{assert_notes, assert_refused, series_over, values};

/// The serial date of 1 May 2024.
const MAY: f64 = 45413.0;
const PLAIN: &str = "column = 'v'";
const DATED: &str = "column = 'v'\ntime = ['date', 'time']";

#[derive(Clone, Copy)]
enum Cell {
    Empty,
    Text(&'static str),
    Number(f64),
    Truth(bool),
    /// With its stored result.
    Formula(Option<f64>),
    Date(f64),
    /// In hours.
    TimeOfDay(f64),
    Duration(f64),
}
use Cell::*;

fn zipped(parts: &[(&str, String)]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(text.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// `merged` has regions such as `A2:A3`.
fn xlsx<const N: usize>(rows: &[[Cell; N]], merged: &[&str], asks_to_compute: bool) -> Vec<u8> {
    let mut sheet = String::new();
    for (line, row) in (1..).zip(rows) {
        sheet += &format!("<row r=\"{line}\">");
        for (letter, cell) in ('A'..).zip(row) {
            let content = match *cell {
                Empty => continue,
                Text(text) => format!(" t=\"inlineStr\"><is><t>{text}</t></is>"),
                Number(number) => format!("><v>{number}</v>"),
                Truth(truth) => format!(" t=\"b\"><v>{}</v>", u8::from(truth)),
                Formula(result) => format!(
                    "><f>1+1</f>{}",
                    result.map_or(String::new(), |result| format!("<v>{result}</v>"))
                ),
                Date(days) => format!(" s=\"1\"><v>{days}</v>"),
                TimeOfDay(hours) => format!(" s=\"2\"><v>{}</v>", hours / 24.0),
                Duration(hours) => format!(" s=\"3\"><v>{}</v>", hours / 24.0),
            };
            sheet += &format!("<c r=\"{letter}{line}\"{content}</c>");
        }
        sheet += "</row>";
    }
    let merged: String = merged.iter().map(|region| format!("<mergeCell ref=\"{region}\"/>")).collect();
    let request = if asks_to_compute { "<calcPr fullCalcOnLoad=\"1\"/>" } else { "" };
    let formats = [0, 14, 20, 46].map(|format| format!("<xf numFmtId=\"{format}\"/>")).concat();
    let relation = |kind: &str, target: &str| {
        format!(
            "<Relationships><Relationship Id=\"r1\" Type=\"http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}\" Target=\"{target}\"/></Relationships>"
        )
    };
    zipped(&[
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet1.xml")),
        (
            "xl/workbook.xml",
            format!(
                "<workbook><sheets><sheet name=\"s\" sheetId=\"1\" r:id=\"r1\"/></sheets>{request}</workbook>"
            ),
        ),
        ("xl/styles.xml", format!("<styleSheet><cellXfs>{formats}</cellXfs></styleSheet>")),
        (
            "xl/worksheets/sheet1.xml",
            format!("<worksheet><sheetData>{sheet}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"),
        ),
    ])
}

/// A sheet with a header `t`, `v`. Each row has the attributes of its cells.
fn ods(rows: &[[&str; 2]]) -> Vec<u8> {
    let header =
        ["t", "v"].map(|name| format!("office:value-type=\"string\" office:string-value=\"{name}\""));
    let cell = |attributes: &str| match attributes {
        "covered" => "<table:covered-table-cell/>".into(),
        "empty text" => "<table:table-cell table:formula=\"of:=T(1)\"><text:p/></table:table-cell>".into(),
        _ => format!("<table:table-cell {attributes}/>"),
    };
    let rows = [[&*header[0], &header[1]]].into_iter().chain(rows.iter().copied());
    let rows: String =
        rows.map(|row| format!("<table:table-row>{}</table:table-row>", row.map(cell).concat())).collect();
    zipped(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("META-INF/manifest.xml", "<manifest:manifest/>".into()),
        (
            "content.xml",
            format!(
                "<office:document-content><table:table table:name=\"s\">{rows}</table:table></office:document-content>"
            ),
        ),
    ])
}

fn from_may(cells: usize, hour: &str, workbook: Vec<u8>, keys: &str) -> Result<ProblemFile, Error> {
    series_over(cells, &format!("unit = 'hours'\norigin = '2024-05-01T{hour}'"), workbook, keys)
}

#[test]
fn a_formula_that_was_never_computed_is_refused() {
    let read = |results: [Option<f64>; 2], asks_to_compute: bool, keys: &str| {
        series_over(
            2,
            "",
            xlsx(&[[Text("v")], [Formula(results[0])], [Formula(results[1])]], &[], asks_to_compute),
            keys,
        )
    };
    for keys in [PLAIN, "column = 1"] {
        assert_refused(read([Some(0.0); 2], true, keys), "never computed");
        assert_refused(read([None; 2], false, keys), "never computed");
    }
    assert_eq!(values(&read([Some(0.0); 2], false, PLAIN).unwrap()), [0.0; 2]);
    assert_eq!(values(&read([Some(0.0), Some(2.0)], true, PLAIN).unwrap()), [0.0, 2.0]);

    let times = xlsx(
        &[[Text("t"), Text("v")], [Number(0.0), Number(1.0)], [Formula(Some(0.0)), Number(2.0)]],
        &[],
        true,
    );
    assert_refused(
        series_over(2, "", times, "column = 'v'\ntime = 't'"),
        "row 3, column `t`: its formula was never computed",
    );
    let one = "office:value-type=\"float\" office:value=\"1\"";
    assert_eq!(values(&series_over(1, "", ods(&[["", one], ["", "empty text"]]), PLAIN).unwrap()), [1.0]);
    let with_total =
        xlsx(&[[Text("v")], [Formula(Some(0.0))], [Formula(Some(0.0))], [Formula(Some(7.0))]], &[], true);
    assert_refused(series_over(3, "", with_total, PLAIN), "never computed");
    let last = ods(&[["", one], ["", "table:formula=\"of:=1+1\""]]);
    assert_refused(series_over(2, "", last, PLAIN), "row 3, column `v`: its formula was never computed");
}

#[test]
fn a_merged_cell_stands_in_each_of_its_rows() {
    let rows = [
        [Text("A title"), Empty, Empty],
        [Text("date"), Text("time"), Text("v")],
        [Date(MAY), TimeOfDay(0.0), Number(1.5)],
        [Empty, TimeOfDay(1.0), Number(2.0)],
        [Empty, TimeOfDay(2.0), Empty],
    ];
    for (keys, notes) in [(DATED, &[][..]), (PLAIN, &["spread evenly"])] {
        let file = from_may(3, "00:00", xlsx(&rows, &["A1:C1", "A3:A5", "C4:C5"], false), keys).unwrap();
        assert_eq!(values(&file), [1.5, 2.0, 2.0]);
        assert_notes(&file, notes);
    }
    let tall = [[Text("t"), Text("v")], [Number(0.0), Number(1.0)], [Empty; 2], [Number(1.0), Number(2.0)]];
    let tall = series_over(
        2,
        "",
        xlsx(&tall, &["A2:A3", "B2:B3", "A4:A5", "B4:B5"], false),
        "column = 'v'\ntime = 't'",
    );
    assert_eq!(values(&tall.unwrap()), [1.0, 2.0]);
    let number = |value: &str| format!("office:value-type=\"float\" office:value=\"{value}\"");
    let merged = ods(&[
        ["", &number("1")],
        ["", &(number("2") + " table:number-rows-spanned=\"2\"")],
        ["", "covered"],
    ]);
    assert_eq!(values(&series_over(3, "", merged, PLAIN).unwrap()), [1.0, 2.0, 2.0]);
    assert_refused(series_over(3, "", xlsx(&rows, &["C3:XFD1048576"], false), PLAIN), "merged cells");
}

#[test]
fn a_time_of_day_is_read_as_it_is_shown() {
    let read = |hour: &str, times: [(f64, Cell); 3]| {
        let rows =
            (1..).zip(times).map(|(value, (day, time))| [Date(MAY + day), time, Number(f64::from(value))]);
        let rows = Vec::from_iter([[Text("date"), Text("time"), Text("v")]].into_iter().chain(rows));
        let file = from_may(3, hour, xlsx(&rows, &[], false), DATED).unwrap();
        assert_eq!(values(&file), [1.0, 2.0, 3.0]);
        file
    };
    assert_notes(
        &read("00:00", [24.0, 25.0, 26.0].map(|hours| (0.0, TimeOfDay(hours)))),
        &["from row 2, its times of day hold whole days"],
    );
    read("00:00", [0.0, 1.0, 2.0].map(|hours| (0.0, TimeOfDay(24.0 * MAY - 240.0 + hours))));
    read("23:00", [(0.0, TimeOfDay(23.0)), (1.0, TimeOfDay(24.0)), (1.0, TimeOfDay(25.0))]);
    read("23:00", [(0.0, TimeOfDay(23.0)), (0.0, TimeOfDay(24.0)), (1.0, TimeOfDay(1.0))]);
    assert_notes(&read("23:00", [23.0, 24.0, 25.0].map(|hours| (0.0, Duration(hours)))), &[]);
}

#[test]
fn durations_count_from_the_origin() {
    let rows = [[Text("t"), Text("v")], [Duration(0.0), Number(1.0)], [Duration(1.0), Number(2.0)]];
    let file = from_may(2, "06:00", xlsx(&rows, &[], false), "column = 'v'\ntime = 't'").unwrap();
    assert_eq!(values(&file), [1.0, 2.0]);
    assert_notes(&file, &["read as the time since `origin`"]);
    let day = (0..=24).map(|hour| [Duration(f64::from(hour)), Number(f64::from(hour))]);
    let day = Vec::from_iter([rows[0]].into_iter().chain(day));
    let file = from_may(2, "06:00", xlsx(&day, &[], false), "column = 'v'\ntime = 't'").unwrap();
    assert_eq!(values(&file), [6.0, 7.0]);
    assert_notes(&file, &["read as times of day"]);
}

#[test]
fn a_truth_is_a_number_but_a_time_is_not() {
    let read = |cells: [Cell; 2]| {
        series_over(2, "", xlsx(&[[Text("v")], [cells[0]], [cells[1]]], &[], false), PLAIN)
    };
    assert_eq!(values(&read([Truth(true), Truth(false)]).unwrap()), [1.0, 0.0]);
    assert_eq!(values(&series_over(2, "", "v\nFALSE\nTrue", PLAIN).unwrap()), [0.0, 1.0]);
    assert_refused(read([Duration(1.5); 2]), "is a duration, and not a number");
    assert_refused(read([TimeOfDay(1.5); 2]), "is a date or a time of day, and not a number");
}
