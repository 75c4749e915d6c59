//! Timestamps, `origin` and `zone`.

use tvp_problem_file::{Error, ProblemFile};

use crate::{assert_notes, assert_refused, beside, parse, series_over, values};

/// A series with the values 1, 2, … at these times, over as many hours.
fn hours(times: &[impl AsRef<str>], time: &str, keys: &str) -> Result<ProblemFile, Error> {
    let rows: String = (1..).zip(times).map(|(value, time)| format!("\n{};{value}", time.as_ref())).collect();
    series_over(
        times.len(),
        time,
        format!("t;v{rows}"),
        &format!("column = 'v'\ntime = 't'\ntime_unit = 'hours'\n{keys}"),
    )
}

fn counting(count: usize) -> Vec<f64> {
    (1..=count).map(|value| value as f64).collect()
}

const BERLIN: &str = "zone = 'Europe/Berlin'";

#[test]
fn every_spelling_gives_the_same_instants() {
    // @ is the hour in Berlin, > the next one, and < the one before.
    for pattern in [
        "@:00->:00",
        "@:00 – >:00",
        "@ - >",
        "2024-01-13 @:00->:00",
        "13.01.2024 @:00 - 13.01.2024 >:00",
        "13/01/2024 @:00:00 - 13/01/2024 >:00:00 (CET/CEST)",
        "13.01.2024 @:00 (CET) - 13.01.2024 >:00 (CET)",
        "2024-01-13T@:00+01:00/2024-01-13T>:00+01:00",
        "2024-01-13T<:00Z",
        "2024-01-13 <:00:00 UTC",
        "2024-01-13 <:00 GMT",
        "2024-01-13 <:00 Europe/London",
        "2024-01-13 @:00 UTC+1",
        "2024-01-13 @:00:00 +0100 CET",
        "2024-01-13T@:00:00.000+01:00[Europe/Berlin]",
        "2024-01-13 >:00 EET",
        "20240113T@00",
        "20240113T<0000Z",
        "20240113T@+01",
        "20240113:@00",
        "Sat, 13 Jan 2024 @:00:00 +0100",
        "Jan 13, 2024 @:00 AM CET",
        "13. Januar 2024 @:00 Uhr",
    ] {
        let stamp = |hour: usize| {
            let marks = [("@", hour), (">", hour + 1), ("<", hour - 1)];
            marks
                .into_iter()
                .fold(pattern.to_string(), |text, (mark, hour)| text.replace(mark, &format!("{hour:02}")))
        };
        let mut rows: Vec<String> = (2..9).map(|hour| format!("{};{hour}", stamp(hour))).collect();
        for _ in ["oldest first", "newest first"] {
            let time = format!("origin = '2024-01-13T04:00'\nunit = 'hours'\n{BERLIN}");
            let file = series_over(4, &time, format!("t;v\n{}", rows.join("\n")), "column = 'v'\ntime = 't'")
                .unwrap_or_else(|error| panic!("{pattern}: {error}"));
            assert_eq!(values(&file), [4.0, 5.0, 6.0, 7.0], "{pattern}");
            assert_notes(&file, &[]);
            rows.reverse();
        }
    }
}

#[test]
fn a_dash_is_an_interval_only_where_it_moves() {
    let day: Vec<String> = (0..24).map(|hour| format!("{hour:02}:00-{:02}:00", hour + 1)).collect();
    assert_eq!(values(&hours(&day, "", "").unwrap()), counting(24));
    let new_york = ["2024-03-10 00:00-05:00", "2024-03-10 01:00-05:00", "2024-03-10 03:00-04:00"];
    assert_eq!(values(&hours(&new_york, "origin = 2024-03-10T05:00:00Z", "").unwrap()), counting(3));
    let keys = "column = 2\ntime = 1\ntime_unit = 'hours'";
    let tariff = series_over(6, "", "00:00-01:00,1\n01:00-02:00,2\n02:00-06:00,3", keys).unwrap();
    assert_eq!(values(&tariff), [1.0, 2.0, 3.0, 3.0, 3.0, 3.0]);
    assert_notes(
        &series_over(4, "", "00:00 - 01:00,1\n03:00 - 04:00,2", keys).unwrap(),
        &["no row from t = 0 to 3"],
    );
    let inclusive = series_over(6, "", "00:00-00:59,1\n01:00-03:59,2\n04:00-05:59,3", keys).unwrap();
    assert_eq!(values(&inclusive), [1.0, 2.0, 2.0, 2.0, 3.0, 3.0]);
    let night = hours(&["22:00", "23:00", "00:00", "01:00"], "", "").unwrap();
    assert_eq!(values(&night), counting(4));
    assert_notes(&night, &["pass midnight in row 4"]);
}

#[test]
fn numbers_may_be_dates() {
    let origin = "origin = '2024-01-01T00:00'\nzone = 'UTC'";
    for (times, format) in [
        (["1704067200", "1704070800", "1704074400"], "unix"),
        (["1704067200000", "1704070800000", "1704074400000"], "unix"),
        (["45292", "45292,04167", "45292,08333"], "serial"),
        (["20240101000000", "20240101010000", "20240101020000"], "digits"),
    ] {
        let guessed = hours(&times, origin, "").unwrap();
        assert_eq!(values(&guessed), counting(3));
        assert_notes(&guessed, &[&format!("time_format = \"{format}\"")]);
        assert_notes(&hours(&times, "", &format!("time_format = '{format}'")).unwrap(), &[]);
    }
    assert_refused(hours(&["2024010100", "2024010101"], "", ""), "`time_format = \"unix\"` or `\"digits\"`");
    let seconds = ["0", "3600", "7200", "10800"];
    assert_notes(&hours(&seconds, "", "").unwrap(), &["`time_unit` has no effect"]);
    assert_eq!(values(&hours(&seconds, "", "time_format = 'seconds'").unwrap()), counting(4));
}

#[test]
fn the_order_of_dates_is_honoured_or_asked_for() {
    let (data, keys) =
        ("01.01.2024,1\n01.02.2024,2\n01.03.2024,3", "column = 2\ntime = 1\ntime_unit = 'days'");
    assert_eq!(
        values(&series_over(3, "", data, &format!("{keys}\ndate_order = 'month-first'")).unwrap()),
        counting(3)
    );
    assert_eq!(values(&series_over(3, "", data, keys).unwrap()), [1.0; 3]);
    let one_day = ["01/02/2024 00:00", "01/02/2024 01:00"];
    assert_eq!(values(&hours(&one_day, "", "").unwrap()), counting(2));
    assert_refused(hours(&one_day, "origin = 2024-01-02", ""), "date_order");
    let apart = "day;hour;v\n13.01.2024;23:00;1\n14.01.2024;00:00;2";
    let joined = series_over(2, "unit = 'hours'", apart, "column = 'v'\ntime = ['day', 'hour']");
    assert_eq!(values(&joined.unwrap()), counting(2));
}

#[test]
fn days_of_23_and_25_hours_need_their_zone() {
    let spring = [0, 1, 3, 4, 5, 6].map(|hour| format!("31.03.2024 {hour:02}:00"));
    let file = hours(&spring, BERLIN, "").unwrap();
    assert_eq!(values(&file), counting(6));
    assert_notes(&file, &[]);
    assert_notes(&hours(&spring, "", "").unwrap(), &["give [time] a `zone`"]);

    let autumn = [0, 1, 2, 2, 3].map(|hour| format!("27.10.2024 {hour:02}:00"));
    assert_eq!(values(&hours(&autumn, BERLIN, "").unwrap()), counting(5));
    assert_refused(hours(&autumn, "", ""), "give [time] a `zone`");
    let halves =
        "27.10.2024 03:00;3\n27.10.2024 02:30;9\n27.10.2024 02:00;9\n27.10.2024 02:30;1\n27.10.2024 02:00;1";
    let keys = "column = 2\ntime = 1\ntime_unit = 'hours'";
    assert_eq!(values(&series_over(2, BERLIN, halves, keys).unwrap()), [1.0, 9.0]);

    let skipped = "31.03.2024 01:00;1\n31.03.2024 02:00;\n31.03.2024 03:00;2";
    assert_eq!(values(&series_over(2, BERLIN, skipped, keys).unwrap()), counting(2));
    let all_year = ["31.03.2024 01:00", "31.03.2024 02:00", "31.03.2024 03:00"];
    assert_refused(hours(&all_year, BERLIN, ""), "the clocks of the zone skip");
    assert_eq!(values(&hours(&all_year, BERLIN, "zone = '+01:00'").unwrap()), counting(3));
}

#[test]
fn an_origin_aligns_the_series() {
    let files: [(&str, &[u8]); 2] = [
        ("a.csv", b"2024-01-01T00:00+01:00,0\n2024-01-01T01:00+01:00,1\n2024-01-01T02:00+01:00,2"),
        ("b.csv", b"2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2"),
    ];
    for (origin, cost, notes) in [
        ("", 2.0, &["`a` and `b` start 1h apart"][..]),
        ("origin = '2024-01-01T00:00Z'", 0.0, &[]),
        ("origin = 2024-01-01T01:00:00\nzone = 'Europe/Berlin'", 0.0, &[]),
        ("origin = '2024-01-01T00:00'", 0.0, &["taken as UTC"; 2]),
    ] {
        let text = format!(
            "controls.u = [0]\ncost.running = '(a - b)^2'\nswitching.beta = 0\n[time]\nend = 2\nsteps = 2\nunit = 'hours'\n\
             {origin}\n[series]\na = {{ file = 'a.csv', column = 2, time = 1 }}\nb = {{ file = 'b.csv', column = 2, time = 1 }}"
        );
        let file = beside(&files, &text).unwrap();
        assert!((file.cost().value(&[0.0; 2]).unwrap() - cost).abs() < 1e-12, "{origin}");
        assert_notes(&file, notes);
    }
    let data = "time (UTC),v\n2024-01-01 00:00,1\n2024-01-01 01:00,2";
    let overruled = series_over(2, BERLIN, data, "column = 2\ntime = 1\ntime_unit = 'hours'");
    assert_notes(&overruled.unwrap(), &["header names UTC"]);
    let own_zone = hours(&["2024-01-01 01:00", "2024-01-01 02:00"], "origin = 2024-01-01", BERLIN);
    assert_notes(&own_zone.unwrap(), &["taken as UTC"]);
}

#[test]
fn the_clock_follows_the_zone() {
    let with_time = |keys: &str| {
        parse(&format!(
            "controls.u = [0]\ncost.running = 0\nswitching.beta = 0\n[time]\nend = 3\nsteps = 3\n{keys}"
        ))
    };
    let clock = |keys: &str| {
        with_time(&format!("unit = 'hours'\norigin = '2024-03-31T00:00'\n{keys}")).unwrap().clock().unwrap()
    };
    assert_eq!(clock(BERLIN).at(2.0).unwrap(), "2024-03-31T03:00:00+02:00");
    assert_eq!(clock("").at(2.0 + 1.0 / 3.0).unwrap(), "2024-03-31T02:20:00");
    assert_eq!(clock("").at(1e300), None);
    assert_notes(&with_time("origin = 2024-03-31").unwrap(), &["without the unit of t"]);
    assert_refused(with_time("zone = 'Europe/Berln'"), "did you mean `Europe/Berlin`?");
    assert_refused(with_time("origin = '07:00'"), "p.toml:7:11: expected a date and a time");
    assert_refused(with_time(&format!("origin = '2024-03-31T02:30'\n{BERLIN}")), "skip this time");
    assert_refused(with_time(&format!("origin = '2024-10-27T02:30'\n{BERLIN}")), "twice");
}

#[test]
fn timestamps_that_are_ignored_or_miss_the_horizon_are_pointed_out() {
    let data = "price,when\nEUR,\n1,2025-01-06T00:00\n2,2025-01-06T01:00\n";
    let read = |origin: &str, keys: &str| series_over(2, &format!("unit = 'hours'\n{origin}"), data, keys);
    let units = "is taken for units";
    assert_notes(
        &read("origin = '2025-01-06T00:00'", "column = 'price'").unwrap(),
        &[units, "though they have timestamps"],
    );
    assert_notes(&read("", "column = 'price'").unwrap(), &[units]);
    assert_refused(
        read("origin = '2024-01-06T00:00'", "column = 'price'\ntime = 'when'"),
        "it starts at 8784, and this row says \"2025-01-06T00:00\"",
    );
}
