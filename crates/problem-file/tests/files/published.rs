//! Data in the forms in which it is published. All numbers are made up.

use tvp_problem_file::{Error, ProblemFile};

use crate::{assert_notes, assert_refused, series_over, values};

const TIMED: &str = "column = 'v'\ntime = 't'";

/// Hours from `origin`, in Berlin unless the origin has an offset.
fn from(origin: &str, cells: usize, data: &str, keys: &str) -> Result<ProblemFile, Error> {
    let zone = if origin.len() > "2024-01-01T00:00".len() { "" } else { "zone = 'Europe/Berlin'" };
    series_over(cells, &format!("unit = 'hours'\norigin = '{origin}'\n{zone}"), data, keys)
}

/// A table with the values 1, 2, … at these times.
fn counting_at(times: &[impl AsRef<str>]) -> String {
    (1..).zip(times).fold("t;v".into(), |table, (value, time)| format!("{table}\n{};{value}", time.as_ref()))
}

#[test]
fn a_time_may_be_the_end_of_its_interval() {
    let data = "t,v\n2024/05/14 00:00,50\n2024/05/14 00:30,60\n2024/05/14 01:00,300\n2024/05/14 01:30,70\n2024/05/14 02:00,80";
    let total = |keys: &str| {
        values(&from("2024-05-14T00:00", 2, data, &format!("{TIMED}\n{keys}")).unwrap()).iter().sum::<f64>()
    };
    assert_eq!((total("stamps = 'end'"), total("stamps = 'start'"), total("")), (255.0, 240.0, 240.0));

    let ends = format!("{TIMED}\nstamps = 'end'");
    assert_eq!(values(&series_over(4, "", "t,v\n1,1\n2,2\n4,3", &ends).unwrap()), [1.0, 2.0, 3.0, 3.0]);
    assert_refused(series_over(3, "", "t,v\n1,1\n2,2", &ends), "it ends at 2");
    let without_origin = series_over(2, "unit = 'hours'", "t,v\n01:00,1\n02:00,2", &ends).unwrap();
    assert_eq!(values(&without_origin), [1.0, 2.0]);
    let linear = series_over(1, "", "t,v\n0,1\n1,2", &format!("{ends}\ninterpolation = 'linear'"));
    assert_notes(&linear.unwrap(), &["`stamps` has no effect"]);
    let unsaid = series_over(2, "", "Period ending,v\n0,1\n1,2", "column = 2\ntime = 1");
    assert_notes(&unsaid.unwrap(), &["look like their ends"]);
}

#[test]
fn ends_of_intervals_follow_a_change_of_the_clocks() {
    for (day, hours) in [
        ("2024-03-31", &[1, 2, 4, 5][..]),
        ("2024-03-31", &[1, 3, 4, 5]),
        ("2024-10-27", &[1, 2, 2, 3, 4]),
        ("2024-10-27", &[1, 2, 3, 3, 4]),
    ] {
        let data = counting_at(&Vec::from_iter(hours.iter().map(|hour| format!("{day} {hour:02}:00"))));
        let file =
            from(&format!("{day}T00:00"), hours.len(), &data, &format!("{TIMED}\nstamps = 'end'")).unwrap();
        assert_eq!(values(&file), [1.0, 2.0, 3.0, 4.0, 5.0][..hours.len()], "{data}");
        assert_notes(&file, &[]);
    }
}

#[test]
fn an_interval_lasts_as_its_offsets_say() {
    for (origin, times) in [
        (
            "2024-10-27T01:00",
            [
                "2024-10-27T01:00+02:00/2024-10-27T02:00+02:00",
                "2024-10-27T02:00+02:00/2024-10-27T02:00+01:00",
            ],
        ),
        (
            "2024-03-31T00:00",
            [
                "2024-03-31T00:00+01:00/2024-03-31T01:00+01:00",
                "2024-03-31T01:00+01:00/2024-03-31T03:00+02:00",
            ],
        ),
        ("2024-03-31T00:00", ["31.03.2024 00:00 - 31.03.2024 01:00", "31.03.2024 01:00 - 31.03.2024 03:00"]),
        ("2024-03-31T00:00", ["31.03.2024 00:00 - 31.03.2024 01:00", "31.03.2024 01:00 - 31.03.2024 02:00"]),
    ] {
        assert_eq!(values(&from(origin, 2, &counting_at(&times), TIMED).unwrap()), [1.0, 2.0], "{times:?}");
        assert_refused(from(origin, 3, &counting_at(&times), TIMED), "it ends at 2");
    }
}

#[test]
fn any_kind_of_space_is_a_space() {
    for space in ['\u{a0}', '\u{202f}', '\u{2009}', '\u{2007}', '\u{3000}'] {
        let data = "Usage report\n\nTime_of_day,Usage_(Wh)\n\"2024-05-14_12:00_AM_to_2024-05-14_1:00_AM\",\"_1_200\"\n\
                    \u{200e}2024-05-14_1:00_AM_to_2024-05-14_2:00_AM,300\u{200b}";
        for keys in ["column = 2\ntime = 1", "column = 'Usage (Wh)'\ntime = 'Time of day'"] {
            let file = from("2024-05-14T00:00", 2, &data.replace('_', &space.to_string()), keys).unwrap();
            assert_eq!(values(&file), [1200.0, 300.0], "{space:?}");
        }
    }
}

const ZONES: &str = "t,Name,Id,Firm,v\n0,EAST,100,true,10.5\n0,WEST,101,FALSE,20.5\n1,EAST,100,true,11.5\n1,WEST,101,FALSE,21.5\n\
                     2,EAST,100,true,12.5\n2,WEST,101,FALSE,22.5";

#[test]
fn where_picks_a_series_out_of_a_long_table() {
    let read = |condition: &str| series_over(3, "", ZONES, &format!("{TIMED}\nwhere = {{ {condition} }}"));
    for condition in ["Name = 'EAST'", "id = 100", "Id = '100'", "2 = 'EAST'", "Firm = true, Name = 'EAST'"] {
        let file = read(condition).unwrap();
        assert_eq!(values(&file), [10.5, 11.5, 12.5], "{condition}");
        assert_notes(&file, &[]);
    }
    assert_eq!(
        values(&series_over(3, "", ZONES, "column = 'v'\nwhere.Firm = false").unwrap()),
        [20.5, 21.5, 22.5]
    );
    let meters = "id,v\n871687120012345671,1\n871687120012345688,2\n,3";
    let meter = series_over(1, "", meters, "column = 'v'\nwhere.id = 871687120012345688").unwrap();
    assert_eq!(values(&meter), [2.0]);
    assert_notes(&meter, &["row 4 has an empty cell in a column of `where`"]);
    assert_refused(read("Name = 'East'"), "no row has the value `East` of `where` (did you mean `EAST`?)");
    assert_refused(read("Name = 'EAST', Id = 101"), "beside the values before it");
    assert_refused(read("Zone = 'EAST'"), "unknown column `Zone`");
    assert_refused(read("Name = ['EAST']"), "expected text in quotes, or a number");
}

#[test]
fn times_out_of_order_get_the_advice_that_helps() {
    for (data, fault, advice) in [
        (ZONES, "row 3, column `t`: times repeat", "`where"),
        ("t,v\n0,1\n1,1\n2,1\n0,2\n1,2\n2,2", "row 5, column `t`: times repeat", "`where"),
        ("t,v\n0,1\n1,1\n1,1\n2,1\n3,1", "row 4, column `t`: times repeat", "remove one"),
        ("t,v\n0,1\n2,1\n1,1\n3,1", "row 4, column `t`: the time 1 does not come after 2", "sort the rows"),
        (
            "t,v\n0,1\n10,1\n2,1\n3,1\n4,1",
            "row 3, column `t`: the time 10 does not come before 2",
            "sort the rows",
        ),
        ("t,v\n1,1\n2,1\n3,1\n4,1\n0,1", "row 6, column `t`", "sort the rows"),
    ] {
        let error = series_over(3, "", data, TIMED).map(|_| ()).unwrap_err();
        assert!(error.message().contains(fault) && error.help().unwrap().contains(advice), "{error}");
    }
}

#[test]
fn a_typical_year_is_read_with_its_year() {
    let data = "000000,\"SOME PLACE\",XX,-5.0,40.0,-80.0,100\nDate (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C)\n01/31/1994,21:00,1.0\n\
                01/31/1994,22:00,2.0\n01/31/1994,23:00,3.0\n01/31/1994,24:00,4.0\n02/01/1983,01:00,5.0\n02/01/1983,02:00,6.0\n02/01/1983,03:00,7.0";
    let read = |keys: &str| {
        from(
            "2025-01-31T21:00-05:00",
            6,
            data,
            &format!("column = 'Dry-bulb (C)'\ntime = [1, 2]\nzone = '-05:00'\n{keys}"),
        )
    };
    let file = read("year = 2025").unwrap();
    assert_eq!(values(&file), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    assert_notes(&file, &["look like their ends"]);
    assert_eq!(values(&read("year = 2025\nstamps = 'end'").unwrap()), [2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    assert_refused(read(""), "row 7, column 1 with 2: the year changes");
    assert_refused(read(""), "`year`");
    assert_refused(read("year = 25"), "a year such as 2025");

    let in_2025 = format!("{TIMED}\nyear = 2025");
    let leap = counting_at(&["20080228:2300", "20080229:0000", "20110301:0000"]);
    let file = from("2025-02-28T23:00", 2, &leap, &in_2025).unwrap();
    assert_eq!(values(&file), [1.0, 3.0]);
    assert_notes(&file, &["2025 has no 29 February, so 1 row(s) from row 3"]);
    let ends = format!("{in_2025}\nstamps = 'end'");
    for midnight in ["2008-02-29 00:00", "2008-02-28 00:00", "2008-02-28 24:00"] {
        let times = counting_at(&["2008-02-28 22:00", "2008-02-28 23:00", midnight, "2011-03-01 01:00"]);
        assert_eq!(
            values(&from("2025-02-28T22:00", 3, &times, &ends).unwrap()),
            [2.0, 3.0, 4.0],
            "{midnight}"
        );
    }
    let last = counting_at(&["2009-12-31 23:00", "2010-01-01 00:00"]);
    assert_eq!(
        values(&from("2025-12-31T22:00", 2, &last, &format!("{in_2025}\nstamps = 'end'")).unwrap()),
        [1.0, 2.0]
    );
}

#[test]
fn columns_of_whole_numbers_are_the_parts_of_a_date() {
    // @ is the hour.
    for (header, pattern, keys) in [
        ("Year,Month,Day,Hour,Minute", "2023,6,13,@,0", ""),
        ("Year,Month,Day,Hour", "2023.0,6.0,13.0,@.0", ""),
        ("Day,Month,Year,Hour", "13,6,2023,@", ""),
        ("Month,Day,Hour", "6,13,@", "year = 2023"),
        ("Day,Month,Hour", "13,6,@", "year = 2023"),
        ("Date,Hour", "2023-06-13,@", ""),
        ("Date,Hour,Minute", "20230613,@,00", ""),
        ("Hour,Minute", "@,0", ""),
    ] {
        let rows: String = (0..4)
            .map(|hour| format!("\n{},{}", pattern.replace('@', &hour.to_string()), 100 * hour))
            .collect();
        let keys = format!("column = 'v'\ntime = {:?}\n{keys}", Vec::from_iter(header.split(',')));
        let file = from("2023-06-13T01:00", 3, &format!("{header},v{rows}"), &keys)
            .unwrap_or_else(|error| panic!("{header}: {error}"));
        assert_eq!(values(&file), [100.0, 200.0, 300.0], "{header}");
        assert_notes(&file, &[]);
    }
    for (header, rows, expected) in [
        (
            "Date,Slot",
            "2023-06-13,24,1\n2023-06-13,25,2",
            "row 3, column `Date` with `Slot`: these times count the periods",
        ),
        ("Date,Period", "2023-06-13,1,1\n2023-06-13,2,2", "count the periods"),
        ("Date,Hour,Interval", "2023-06-13,1,1,1\n2023-06-13,1,2,2", "count the periods"),
        ("Month,Day", "6,13,1\n6,14,2", "give the series a `year`"),
        ("Day,Hour", "1,0,1\n1,1,2", "is not a number"),
    ] {
        let keys = format!("column = 'v'\ntime = {:?}", Vec::from_iter(header.split(',')));
        assert_refused(from("2023-06-13T00:00", 1, &format!("{header},v\n{rows}"), &keys), expected);
    }
    let keys = "column = 5\ntime = [1, 2, 3, 4]";
    assert_refused(from("2023-06-13T00:00", 1, "2023,6,13,0,1\n2023,6,31,1,2", keys), "row 2");
}

#[test]
fn an_epw_file_is_read() {
    let head = "LOCATION,Some place,-,XXX,Some source,000000,50.00,10.00,1.0,100.0\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\n\
                GROUND TEMPERATURES,1,.5,,,,1.0,2.0,3.0,4.0,5.0,6.0,7.0,8.0,9.0,10.0,11.0,12.0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n\
                COMMENTS 1,\"Made up, all of it\"\nCOMMENTS 2, -- none\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31";
    for minute in [0, 60] {
        let hours = ["1995,1,31,23", "1995,1,31,24", "1988,2,1,1", "1988,2,1,2"];
        let rows: String = (1..)
            .zip(hours)
            .map(|(value, hour)| format!("\n{hour},{minute},?9?9?9?9E0*9,{value}.5,-3.0,80,99000"))
            .collect();
        let keys = "column = 7\ntime = [1, 2, 3, 4, 5]\nyear = 2025\nstamps = 'end'";
        let file = from("2025-01-31T22:00", 4, &format!("{head}{rows}"), keys).unwrap();
        assert_eq!(values(&file), [1.5, 2.5, 3.5, 4.5]);
        assert_notes(&file, &["its data is taken to start in row 9"]);
    }
}
