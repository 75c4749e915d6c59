//! No row between the header and the last one is dropped or read anew in silence.

use crate::{assert_notes, assert_refused, series_over, values};

const PLAIN: &str = "column = 'v'";
const TIMED: &str = "column = 'v'\ntime = 't'";
const NUMBERED: &str = "column = 2\ntime = 1";

#[test]
fn every_row_is_read_or_noted() {
    for (data, keys, notes) in [
        (
            "t;v;a;b\n1.1.2024 00:00;1;-;-\n1.1.2024 01:00;2;-;-\n1.1.2024 02:00;3;5;5\n1.1.2024 03:00;4;5;5",
            NUMBERED,
            &[][..],
        ),
        ("t,v,unit,area\n0,1,EUR,DE\n1,2,EUR,DE\n2,3,EUR,DE\n3,4,EUR,DE", NUMBERED, &[]),
        ("2024\nLatitude,52.5\nt,v\n0,1\n1,2\n2,3\n3,4", NUMBERED, &[]),
        ("0,1,broken\n1,2,5\n2,3,5\n3,4,5", NUMBERED, &[]),
        ("t,2023\n0,1\n1,2\n2,3\n3,4", "column = 2", &["data is taken to start in row 2"]),
        ("v\n1,0\n2,0\n3,0\n4,0", "column = 1", &["commas are taken for decimal marks"]),
        ("t,v\nh,EUR/MWh\n0,1\n1,2\n2,3\n3,4", TIMED, &["row 2 is taken for units"]),
        ("t,v,w\n,,kW\n0,1,1\n1,2,1\n2,3,1\n3,4,1", TIMED, &["row 2 is taken for units"]),
        ("v,today\nt,v\n0,1\n1,2\n2,3\n3,4", PLAIN, &[]),
        ("t,v\n0,1\n1,2\nt,v\n2,3\n3,4", TIMED, &["row 4 repeats the header"]),
        ("v\n1\n#2\n2\n% night\n3\n4\n# end", PLAIN, &["row 3 (like 1 more) is taken for a comment"]),
        ("v\n1\n2\n\n3\n4\n\n", PLAIN, &["row 4 is blank"]),
        ("t,v\n\n0,1\n,\n1,2\n2,3\n3,4", TIMED, &[]),
        ("t,v\n0,1\n1,2\n2b,3\n3,4", PLAIN, &["row 4 starts with text"]),
        (
            "t,v\n0,1\n1,2\n2,3\n3,4\nTotal,10",
            PLAIN,
            &["row 6 comes after the data like a legend or a total"],
        ),
        (
            "day,v\nMo,1\nTu,2\nWe,3\nTh,4\nSum:,10\nMean,2.5",
            PLAIN,
            &["row 6 (like 1 more) comes after the data"],
        ),
        ("t,v\n0,1\n1,2\n2,3\n3,4\n\n,10", PLAIN, &["row 7 comes after the data"]),
        ("t,v\n0,1\n1,2\n2,3\n3,4\n,10", PLAIN, &["row 6 comes after the data"]),
        ("t,v\n0,1\n,2\n1,3\n,4", PLAIN, &[]),
        ("t,v\n0,1\n1,2\n2,3\n3*,4", PLAIN, &["row 5 starts with text"]),
        ("case,v\nPeak,1\nBase,2\nNight,3\nMinimum load,4", PLAIN, &[]),
        ("v\n1\n2\n3\n4\nSource: a meter, read by hand", PLAIN, &["row 6 comes after the data"]),
        (
            "t,v\n0,1\n1,2\n2,3\n3,4\n\nv: power\n\nA publisher, 2001-2024",
            PLAIN,
            &["row 7 (like 1 more) comes after"],
        ),
        ("t,v,w\n0,1,1\n1,2,1\n2,3,1\n3,4,1\n,,\n,,4", TIMED, &["row 7 has no time"]),
        ("t,v\n0,1\n1,2\n2,3\n3,4\n\n2024 by a publisher,5", TIMED, &["row 7 has no time"]),
        ("v,note\n1,\"two\nlines\"\n2,\n3,\n4,\"open\n", PLAIN, &[]),
        ("v,note\n1,\"a\n9,b\"\n2,\n3,\n4,", PLAIN, &["row 2 has a cell in quotes"]),
        ("v\n1\n2\n3\n4\n\"\"\n", PLAIN, &["row 6 is blank"]),
        ("v\n1\n2\n3\n4\n####", PLAIN, &["row 6 is taken for a comment"]),
        ("v\n1\n2\n3\n4\n# he said,\"hi\n# bye\n", PLAIN, &[]),
        (
            "t,v\n0,1\n1,2\n2,3\n3,4\n\nv: power, in W, hourly\nTotal,10",
            TIMED,
            &["row 7 (like 1 more) has no time"],
        ),
        ("t,v\n-2,n/e\n-1,\n0,1\n1,2\n2,3\n3,4\n4,-\n5,#NV", TIMED, &["4 row(s) outside the horizon"]),
    ] {
        let file =
            series_over(4, "unit = 'hours'", data, keys).unwrap_or_else(|error| panic!("{error} in {data}"));
        assert_eq!(values(&file), [1.0, 2.0, 3.0, 4.0], "{data}");
        assert_notes(&file, notes);
    }
}

#[test]
fn a_row_without_its_value_is_an_error() {
    for mark in ["#NV", "#N/A", "#DIV/0!", "#NAME?", "#Н/Д", "n/e", "-", "NaN"] {
        for keys in [PLAIN, "column = 1"] {
            for data in
                [format!("v\n1\n{mark}\n3\n4"), format!("v\n{mark}\n2\n3\n4"), format!("v\n1\n2\n3\n{mark}")]
            {
                assert_refused(series_over(4, "", data, keys), "the value is missing");
            }
        }
    }
    assert_refused(series_over(2, "", "t,v\n0,-\n1,2", NUMBERED), "row 2, column 2");
    assert_refused(series_over(2, "", "lamp,unknown\nlamp,2", "column = 2"), "row 1, column 2");
    assert_refused(series_over(2, "", "t,v\n0,1\nnoon,2\n2,3", TIMED), "\"noon\" is not a number");
    let linear = format!("{TIMED}\ninterpolation = 'linear'");
    assert_refused(series_over(2, "", "t,v\n0,1\n1,2\n2,-", &linear), "row 4, column `v`");
    assert_refused(series_over(4, "", "v,note\n1,ok\n2,\"open\n3,ok\n4,ok\n", PLAIN), "row 3 opens a quote");
    assert_refused(series_over(2, "", "a_b,a b\n1,2", "column = 'AB'"), "give its number, 1 or 2");
}

#[test]
fn gaps_are_noted_but_not_a_list_of_changes() {
    let read = |times: &[f64]| {
        let rows: String = times.iter().map(|time| format!("\n{time},1")).collect();
        series_over(17, "", format!("t,v{rows}"), TIMED).unwrap()
    };
    assert_notes(&read(&[0.0, 1.02, 2.0, 3.0, 4.0, 5.0, 14.0, 15.0, 16.0]), &["no row from t = 5 to 14"]);
    assert_notes(&read(&[0.0, 1.3, 2.0, 3.2, 4.0, 5.4, 14.0, 15.2, 16.1]), &["no row from t = 5.4 to 14"]);
    assert_notes(&read(&[0.0, 7.0, 9.0, 20.0]), &[]);
    assert_notes(&read(&[-30.0, -2.0, 0.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0, 18.0, 50.0]), &[]);
}

#[test]
fn what_only_looks_like_a_footer_is_not_dropped() {
    assert_refused(series_over(3, "", "v\n1\n2\nnot available", PLAIN), "row 4, column `v`");
    assert_refused(series_over(3, "", "v\n1\nnot measured\n3", PLAIN), "row 3, column `v`");
    assert_refused(series_over(3, "", "t,v\n0,1\n,2\n2,3", TIMED), "row 3, column `t`: the value is missing");
    assert_refused(series_over(2, "", "t,v\n0,1\n1,2\n2x,3", TIMED), "row 4, column `t`");
    let relabelled = series_over(4, "", "t,v\n0,1\n1,2\nlate,3\nlater,4", PLAIN).unwrap();
    assert_eq!(values(&relabelled), [1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn a_row_more_or_fewer_than_the_cells_is_noted() {
    let read = |rows: usize, keys: &str| {
        series_over(24, "", format!("v{}", "\n1".repeat(rows)), &format!("{PLAIN}\n{keys}")).unwrap()
    };
    assert_notes(&read(25, ""), &["its 25 rows are spread evenly over 24 cells"]);
    assert_notes(&read(23, ""), &["24 rows would give one to each cell"]);
    assert_notes(&read(24, "interpolation = 'linear'"), &["25 rows would give one to each cell border"]);
    for (rows, keys) in [(24, ""), (12, ""), (96, ""), (25, "interpolation = 'linear'")] {
        assert_notes(&read(rows, keys), &[]);
    }
}
