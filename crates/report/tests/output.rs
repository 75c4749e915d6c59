//! Names stay text, odd data draws, and files appear whole.

use std::io;

use tvp::{AdmissibleSet, Grid, GridControl};
use tvp_report::{Chart, Folder, Page, Surface, Table, violins, write_trajectory};

const HOSTILE: &str = "</text><script>alert(\"$x^2$\")</script>";

#[test]
fn names_stay_text() {
    let mut page = Page::new(HOSTILE);
    let chart =
        Chart::new(HOSTILE).with_axis_labels(HOSTILE, HOSTILE).with_line(HOSTILE, [(0.0, 1.0), (1.0, 2.5)]);
    let surface = Surface::new(vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], vec![[0, 1, 2]]).unwrap();
    page.heading(HOSTILE)
        .paragraph(HOSTILE)
        .preformatted(HOSTILE)
        .table(&Table::new([HOSTILE]))
        .figure(&chart.to_svg());
    page.figure(&violins(HOSTILE, &[(HOSTILE.into(), vec![1.0, 2.0])]))
        .figure(&surface.pictures(&[(HOSTILE.into(), vec![0.0, 1.0, 2.0])]).unwrap()[0]);
    assert!(!page.to_html().contains("<script"));
    assert_eq!(chart.to_svg().to_string().matches("$x^2$").count(), 4);

    let control = GridControl::constant(
        &Grid::new(0.0, 1.0, 1).unwrap(),
        &AdmissibleSet::from_list([[-1]]).unwrap(),
        &[-1],
    )
    .unwrap();
    let mut csv = Vec::new();
    write_trajectory(&mut csv, &control, &["=1+1".into()], &[("a,\"b", &[0.5, 1e-20])]).unwrap();
    assert_eq!(String::from_utf8(csv).unwrap(), "t,'=1+1,\"a,\"\"b\"\n0.0,-1,0.5\n1.0,-1,1e-20\n");
}

#[test]
fn odd_data_still_draws() {
    for values in [
        vec![],
        vec![3.0],
        vec![0.0; 9],
        vec![f64::NAN, f64::INFINITY],
        vec![1e-200, 2e-200],
        vec![-1e250, 1e250],
        vec![1e18, 1e18 + 256.0],
    ] {
        let chart = Chart::new("").with_line("", (0..).map(f64::from).zip(values.clone()));
        for svg in [
            chart.to_svg(),
            chart.with_logarithmic_axes().to_svg(),
            violins("", &[(String::new(), values.clone())]),
        ] {
            assert!(!svg.to_string().contains("NaN") && svg.to_string().len() < 100_000, "{values:?}");
        }
    }
}

#[test]
fn a_long_line_keeps_its_spike_and_stays_small() {
    let line = |height: f64| {
        Chart::new("")
            .with_line(
                "",
                (0..1_000_000).map(|k| (f64::from(k), if k == 777_777 { height } else { f64::from(k % 2) })),
            )
            .to_svg()
            .to_string()
    };
    assert!(line(500.0).len() < 100_000 && line(500.0).contains(">400<") && !line(1.0).contains(">400<"));
}

#[test]
fn a_failed_write_leaves_the_folder_as_it_was() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("a"), "old").unwrap();
    let mut folder = Folder::create(directory.path()).unwrap();
    folder.stage_text("a", "new").unwrap();
    let error = folder
        .stage("b", |out| out.write_all(b"half").and(Err(io::ErrorKind::StorageFull.into())))
        .unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::StorageFull);
    drop(folder);
    assert_eq!(std::fs::read_dir(directory.path()).unwrap().count(), 1);
    assert_eq!(std::fs::read_to_string(directory.path().join("a")).unwrap(), "old");
}
