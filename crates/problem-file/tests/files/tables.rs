//! Series and controls from tables, as people save them.

use proptest::{prelude::*, test_runner::RngSeed};
use tvp_problem_file::{Error, ProblemFile};

use crate::{assert_notes, assert_refused, series_over, values};

fn with_series(data: &[u8], keys: &str) -> Result<ProblemFile, Error> {
    series_over(3, "", data, keys)
}

const NAMED: &str = "column = 'price €'\ntime = 'hour'\ntime_unit = 'hours'";

#[test]
fn every_spelling_gives_the_same_series() {
    let plain = "hour,price €\n0,0.5\n1,-2\n2,1250.25\n";
    let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{bom}{plain}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let texts = [
        plain,
        "\u{feff}HOUR, Price € \r\n\r\n0, 0.5\r\n1,-2,,\r\n,\r\n2,\"1,250.25\"",
        "Prices; exported today\rsep=;\rhour;price €\r0;0,5\r1;−2\r2;1.250,25\r",
        "# hour\tprice €\n0\t5e-1\n# night\n1\t-2\n2\t1 250.25\n",
        "hour   \"price €\"\n  0 0,5\n  1 -2\n  2 1250,25\n",
        "hour,price €\n2024-03-31T01:00:00+01:00,0.5\n2024-03-31T03:00:00+02:00,-2\n2024-03-31 02:00Z,1250.25\n",
        "hour;price €\n31.12.2023 23:00;0.5\n01.01.2024 00:00;-2\n01.01.2024 01:00;1250.25\n",
        "hour,Price_€\n2,1250.25\n1,-2\n0,0.5\n",
        "hour,price €\n1/13/2024 11:00 AM,0.5\n1/13/2024 12:00 PM,-2\n1/13/2024 1:00 PM,1250.25\n",
    ];
    let encoded = [
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
        b"hour,price \x80\n0,0.5\n1,-2\n2,1250.25\n".to_vec(),
    ];
    let named =
        texts.map(|text| text.as_bytes().to_vec()).into_iter().chain(encoded).map(|data| (data, NAMED));
    let others =
        [("p\n0,5\n-2\n1250,25\n", "column = 'p'"), ("0 0.5\n1 -2\n2 1250.25\n", "column = 2\ntime = 1")];
    for (data, keys) in named.chain(others.map(|(text, keys)| (text.as_bytes().to_vec(), keys))) {
        let file = with_series(&data, keys)
            .unwrap_or_else(|error| panic!("{error} in {}", String::from_utf8_lossy(&data)));
        assert_eq!(file.series()[0].values, [0.5, -2.0, 1250.25, 1250.25]);
        // A step's last stage must not see the next row.
        assert!((file.cost().value(&[0.0; 3]).unwrap() - 1248.75).abs() < 1e-10);
    }
    let linear = with_series(b"p\n0\n6\n", "column = 'p'\ninterpolation = 'linear'").unwrap();
    assert_eq!(linear.series()[0].values, [0.0, 2.0, 4.0, 6.0]);
}

#[test]
fn faults_name_their_cause_and_their_row() {
    for (rows, expected) in [
        ("0,1\n\n1,\n2,1", "row 4, column `price €`: the value is missing"),
        ("0,1\n1,#N/A\n2,1", "row 3, column `price €`: \"#N/A\" is not a number"),
        ("0,1\n1,1,5\n2,1", "row 3 has 3 cells"),
        ("0,\"1,250\"\n1,1\n2,1", "row 2, column `price €`: the value could be 1250 or 1.25"),
        ("0,1\n2,1\n1,1", "row 4, column `hour`: the time 1 does not come after 2"),
        ("0,1\n1,1", "row 3, column `hour`: the series does not cover the horizon from 0 to 3: it ends at 2"),
        ("1,1\n2,1", "row 2, column `hour`: the series does not cover"),
        ("01/02/2024,1\n02/02/2024,1", "row 3, column `hour`: the date \"02/02/2024\" is ambiguous"),
    ] {
        let message =
            with_series(format!("hour,price €\n{rows}").as_bytes(), NAMED).err().unwrap().to_string();
        assert!(message.contains("data.csv: ") && message.contains(expected), "{message}");
    }
    assert_eq!(
        with_series(b"hour,price\n0,1\n", "column = 'prise'").err().unwrap().help(),
        Some("did you mean `price`?")
    );
}

#[test]
fn marks_before_three_digits_are_not_guessed_in_silence() {
    let read = |data: &str, more: &str| with_series(data.as_bytes(), &format!("column = 'v'\n{more}"));
    let english = "t;v\nJan 1, 2024 1:00 AM;950\nJan 1, 2024 2:00 AM;1,020\nJan 1, 2024 3:00 AM;1,180";
    for data in [english, &english.replace("950", "1,950"), "t;v\n0;950\n1;1,020\n2;1,180"] {
        assert_refused(read(data, ""), "`decimal = ");
    }
    assert_eq!(values(&read(english, "decimal = '.'").unwrap()), [950.0, 1020.0, 1180.0]);
    for (data, expected, notes) in [
        ("v\tw\n950\t0.5\n1,020\t1\n1,180\t1", [950.0, 1020.0, 1180.0], &["read as 1020"][..]),
        ("v;w\n950;0,5\n1.020;1\n1.180;1", [950.0, 1020.0, 1180.0], &["read as 1020"]),
        ("v\tw\n950\t1\n1.020\t1\n1.180\t1", [950.0, 1.02, 1.18], &["read as 1.02"]),
        ("v;version\n0;1.0\n1,020;1.0\n1,180;1.0", [0.0, 1.02, 1.18], &["read as 1.02"]),
        ("v;w\n1;0,5\n1,020;1\n1,180;1", [1.0, 1.02, 1.18], &[]),
        ("t;v\n0;1,000\n1;1,020\n2;1,180", [1.0, 1.02, 1.18], &["read as 1;"]),
        ("t;v\n01.01.2024;1,000\n02.01.2024;1,020\n03.01.2024;1,180", [1.0, 1.02, 1.18], &[]),
    ] {
        let file = read(data, "").unwrap();
        assert_eq!(values(&file), expected, "{data}");
        assert_notes(&file, notes);
    }
    assert_refused(read("t;v\n0;0.5\n1;0,5\n2;1", ""), "row 3, column `v`: \"0,5\" has another decimal mark");
}

#[test]
fn workbooks_are_read_like_text() {
    let workbooks: [&[u8]; 2] = [include_bytes!("../data/prices.xlsx"), include_bytes!("../data/prices.ods")];
    for workbook in workbooks {
        let read = |cells, keys: &str| series_over(cells, "unit = 'hours'", workbook, keys);
        for keys in [
            "column = 'price'\ntime = 'when'",
            "column = 'price'\ntime = 'hour'\ndecimal = ','",
            "column = 'as_text'\ntime = ['day', 'hour']",
            "column = 5\ntime = 2\nsheet = 'hourly'",
        ] {
            let file = read(3, keys).unwrap_or_else(|error| panic!("{error} with {keys}"));
            assert_eq!(values(&file), [1.125, -2.0, 1250.5], "{keys}");
        }
        let keys = "column = 'price'\ntime = 'when'";
        assert_notes(
            &read(3, keys).unwrap(),
            &["\"Old\" has such columns too", "row 4 is taken for units", "row 8"],
        );
        assert_eq!(values(&read(3, &format!("{keys}\nsheet = 3")).unwrap()), [7.0; 3]);
        assert_refused(read(4, keys), "row 8, column `price`: \"#N/A\" is not a number");
        assert_refused(read(3, "column = 1\nsheet = 'Hurly'"), "did you mean `Hourly`?");
        assert_refused(
            with_series(&workbook[..workbook.len() / 2], "column = 1"),
            "cannot read the workbook",
        );
    }
    assert_refused(with_series(b"1\n2", "column = 1\nsheet = 1"), "not a workbook");
}

fn control(data: &[u8]) -> Result<Vec<f64>, Error> {
    let (file, table) = (with_series(b"1", "column = 1").unwrap(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&table, data).unwrap();
    Ok(file.read_control(table.path())?.0.to_grid(file.problem().grid()).unwrap().to_reals())
}

#[test]
fn controls_come_with_or_without_times() {
    for text in [
        "t,u,x\n0,0,9\n1,1,9\n2,1,9\n3,1,9",
        "Time;U\n0;0\n1,0;0,9999999",
        "u\n0\n1\n1",
        "x y\n0 0\n1 0\n1 1\n3 1",
        "0\n1\n1\n1",
        "t,u\nh,on\n1,1\n0,0",
    ] {
        assert_eq!(control(text.as_bytes()).unwrap(), [0.0, 1.0, 1.0], "{text}");
    }
    for (text, expected) in [
        ("u\n0\n0.5", "row 3, column `u`: 0.5 is not a whole number"),
        ("u\n2", "row 2, column `u`: the value [2] is not admissible"),
        ("hour,u\n0,1\n2,0", "call the time column `t`"),
    ] {
        assert!(control(text.as_bytes()).unwrap_err().to_string().contains(expected), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_table_gives_finite_values_or_an_error(text in "(hour,price €\n|t;u\n)?(0|1|2|9e999|,|;|\n|\r|\t| |\"|#|\\.|-|:|/|é|T|2024|20240101|00:00|Z|\\+| PM|CET|–|#NV|\u{0}){0,30}", noise: Vec<u8>) {
        for data in [text.as_bytes(), &noise] {
            prop_assert!(with_series(data, NAMED).ok().is_none_or(|file| file.series()[0].values.iter().all(|value| value.is_finite())));
            prop_assert!(control(data).ok().is_none_or(|values| values.len() == 3));
        }
    }
}
