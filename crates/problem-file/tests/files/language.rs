//! Families, tables and the functions of earlier cells: how they are read, and what their errors say.

use tvp::{GridControl, check_gradient};
use tvp_problem_file::{Error, ErrorKind, ProblemFile};

use crate::{assert_notes, assert_refused, beside, parse};

const UNITS: &str = "name,most,kind\nboiler,3,gas\nheat pump,4,electric\n";
const HEAD: &str = "time = { end = 4, steps = 4 }\nintegrator.method = 'euler'\nfamilies.unit = { file = 'units.csv' }\ncontrols.on = { each = 'unit', values = [0, 1] }\n";

fn with_units(table: &str, rest: &str) -> Result<ProblemFile, Error> {
    beside(
        &[("units.csv", table.as_bytes()), ("loads.csv", b"heat pump,boiler\n1,10\n2,20\n")],
        &format!("{HEAD}{rest}"),
    )
}

/// With every control at its last value.
fn cost(file: &ProblemFile) -> f64 {
    let (grid, set) = (file.problem().grid(), file.problem().set());
    file.problem()
        .evaluate(file.cost(), &GridControl::constant(grid, set, set.values().last().unwrap()).unwrap())
        .unwrap()
        .objective
}

#[test]
fn a_members_table_is_read_as_people_save_it() {
    for (table, notes) in [
        (UNITS, &[][..]),
        ("\u{feff}Our units\r\n\r\nKind;Name;Most\r\ngas;boiler;3,0\r\n\r\nelectric;heat pump;4\r\n", &[]),
        ("name,Most (MW),price [EUR]\nboiler,3,1\nheat pump,4,1\n", &[]),
        ("name,most (kW),most\nboiler,3000,3\nheat pump,4000,4\n", &[]),
        ("name\tmost\n\tMW\nboiler\t3\nheat pump\t4\n", &["is taken for units"]),
    ] {
        let file = with_units(table, "cost.running = 'sum(most*on) + on[heat pump]'").unwrap();
        assert_eq!(
            (file.control_names(), cost(&file)),
            (&["on[boiler]".to_string(), "on[heat pump]".into()][..], 32.0)
        );
        assert_notes(&file, notes);
        assert!(file.inputs().iter().any(|input| input.ends_with("units.csv")));
    }
    assert_eq!(
        with_units("name\na\n#2\n# retired\nc\n", "cost.running = 'sum(on)'").unwrap().control_names().len(),
        3
    );
    assert_notes(
        &with_units("name,most\na,1\nTotal,1\n", "cost.running = 'sum(on)'").unwrap(),
        &["is read as a member"],
    );
}

#[test]
fn a_whole_heading_of_any_family_wins_over_one_with_brackets() {
    let other = "families.store = { members = ['boiler'], parameters = { most = [5] } }";
    let read =
        |cost: &str| with_units("name,most (kW)\nboiler,3\n", &format!("{other}\ncost.running = '{cost}'"));
    assert_eq!(["most[boiler]", "sum(unit.most)"].map(|text| cost(&read(text).unwrap())), [20.0, 12.0]);
}

#[test]
fn a_series_has_a_column_for_each_member() {
    let file = with_units(
        UNITS,
        "series.load = { each = 'unit', file = 'loads.csv' }\ncost.running = 'sum(most*load)'",
    )
    .unwrap();
    assert_eq!(
        (file.series()[0].name.as_str(), cost(&file)),
        ("load[boiler]", 2.0 * (3.0 * 30.0 + 4.0 * 3.0))
    );
}

#[test]
fn families_may_share_the_name_of_a_parameter() {
    let second = "families.car = { members = ['A [1]'], parameters = { most = [10] } }\ncontrols.go = { each = 'car', values = [0, 1] }\n";
    assert_eq!(
        cost(
            &with_units(
                UNITS,
                &format!("{second}cost.running = \"sum(most*on) + sum(car.most) + go['A [1]']\"")
            )
            .unwrap()
        ),
        72.0
    );
    assert_refused(
        with_units(UNITS, &format!("{second}cost.running = 'sum(most)'")),
        "could be about the family `unit` or `car`",
    );
    assert_refused(
        with_units(UNITS, &format!("{second}cost.running = 'sum(on*go)'")),
        "p.toml:7:17: the families `unit` and `car` meet in one term",
    );
}

#[test]
fn an_error_has_its_line_its_member_and_that_row() {
    for (table, rest, expected) in [
        (
            "name,most\na,1\nb,\n",
            "cost.running = 'sum(most*on)'",
            "p.toml:5:21: `most` is missing, for the member `b` in row 3 of units.csv",
        ),
        (
            UNITS,
            "cost.running = 'sum(kind*on)'",
            "`kind` is \"gas\", which is not a number, for the member `boiler` in row 2",
        ),
        (UNITS, "cost.running = 'sum(mots*on)'", "p.toml:5:21: unknown name `mots` (did you mean `most`?)"),
        (
            "name,most\na,1\nb,2\na,3\n",
            "",
            "p.toml:3:10: the member `a` in row 2 of units.csv comes again in row 4",
        ),
        ("name,most\na,1\n,2\n", "", "a member has no name in row 3"),
        ("unit,most,up\na,1,2\n", "", "p.toml:3:10: units.csv: unknown column `name`"),
        ("Pump,ramp,up\na,1,2\n", "", "as in `name = \"Pump\"`"),
        ("name,most (kW),most (MW)\na,1,2\n", "cost.running = 'sum(most*on)'", "`most` more than once"),
        (UNITS, "controls.p = { each = 'unit', max = 1, ramp_up = 1 }", "A ramp limit is the constraint"),
        ("unit,most\na,1\n", "", "`name` says which column has the members' names"),
        (
            UNITS,
            "cost.running = 'on'",
            "the running cost must be one number, but stands for each member of `unit`",
        ),
        (UNITS, "cost.running = 'on[boilr]'", "unknown member `boilr` (did you mean `boiler`?)"),
        (
            UNITS,
            "cost.running = 'sum(interp(on, [0, 3.5, most], [1, 2, 3]))'",
            "p.toml:5:21: the x of `interp` must rise, but 3 follows 3.5, for the member `boiler` in row 2",
        ),
        (
            UNITS,
            "controls.p = { each = 'unit', min = 3.5, max = 'most' }",
            "for the member `boiler` in row 2",
        ),
        (UNITS, "controls.p = { each = 'units', max = 1 }", "unknown family `units`"),
        ("name,most\na,tbd\nb,2\n", "cost.running = 'sum(most*on)'", "for the member `a` in row 2"),
        (
            "name,most\na,inf\n",
            "controls.p = { each = 'unit', max = 'most*t' }",
            "can only be a whole `min` or `max`",
        ),
        (UNITS, "definitions.most = '1'", "`most` is also a parameter of the family `unit`"),
        (
            UNITS,
            "constraints.late = { require = 'on <= 0', at = 'most + 0.5' }",
            "lies outside the horizon from 0 to 4, for the member `heat pump` in row 3",
        ),
    ] {
        assert_refused(with_units(table, rest), expected);
    }
}

#[test]
fn earlier_cells_and_totals_are_refused_where_they_mean_nothing() {
    let head = "time = { end = 4, steps = 4 }\ncontrols = { u = { values = [0, 1], before.value = 0 }, p = { min = 0 } }\nstates.x = { initial = 0, rate = 'u' }\n";
    for (rest, expected) in [
        ("cost.running = '1 + previous(x)'", "p.toml:4:21: `previous` cannot hold a state"),
        ("cost.running = 'previous(p)'", "needs the value of `p` before the start"),
        ("cost.running = 'previous(u, 5)'", "a delay of 5 cells lies beyond the horizon"),
        ("cost.running = 'previous(previous(u, 3), 2)'", "a delay of 5 cells lies beyond the horizon"),
        ("cost.running = 'previous(u, -1)'", "at least 0"),
        ("cost.running = 'starts(p)'", "takes an integer control"),
        ("cost.running = 'sum(p)'", "the integral over time is `total`"),
        ("cost.running = 'total(p)'", "the running cost cannot depend on a total"),
        ("cost.terminal = 'previous(u)'", "cannot depend on an earlier cell"),
        ("constraints.c = { require = 'p <= 1', period = 2 }", "is for a constraint with a `total`"),
        ("states.z = { initial = 0, rate = '1', next = 'z' }", "`rate` does not go with `next`"),
        ("cost.running = 'interp(p, [0, x], [0, 1])'", "hold finite constants"),
        ("cost.running = 'interp(p, [0, 1], [0])'", "2 values of x, but 1 of y"),
    ] {
        assert_refused(parse(&format!("{head}{rest}")), expected);
    }
    assert_notes(
        &parse(&format!("{head}cost.running = 'previous(u, 1.4)'")).unwrap(),
        &["is rounded to 1, which is 1 cell(s)"],
    );
}

#[test]
fn a_table_is_multilinear_on_a_full_grid() {
    let with = |rows: &str, running: &str| {
        let text = format!(
            "time = {{ end = 1, steps = 1 }}\ncontrols.u = [0]\ntables.f = {{ file = 'f.csv', inputs = ['a', 'b', 'c'], column = 'y' }}\ncost.running = '{running}'"
        );
        beside(&[("f.csv", format!("c,a,b,y\n{rows}").as_bytes())], &text)
    };
    // A multilinear function is its own interpolation.
    let exact = |a: f64, b: f64, c: f64| 1.0 + 2.0 * a - b + a * c - 3.0 * a * b * c;
    let points = [4.0, 0.0, 1.0]
        .into_iter()
        .flat_map(|a| [-1.0, 2.0].into_iter().flat_map(move |b| [0.5, 3.0].map(|c| [a, b, c])));
    let rows: Vec<String> = points.map(|[a, b, c]| format!("{c},{a},{b},{}\n", exact(a, b, c))).collect();
    assert!((cost(&with(&rows.concat(), "f(2.5, 0.3, 1)").unwrap()) - exact(2.5, 0.3, 1.0)).abs() < 1e-12);
    assert!((cost(&with(&rows.concat(), "f(9, -5, 1)").unwrap()) - exact(4.0, -1.0, 1.0)).abs() < 1e-12);
    assert_refused(
        with(&rows[1..].concat(), "1"),
        "p.toml:3:8: f.csv: the grid has a hole: there is no row with a = 4 and b = -1 and c = 0.5",
    );
    assert_refused(
        with(&(rows.concat() + &rows[0]), "1"),
        "row 14, column `a`: its inputs are those of row 2",
    );
    assert_refused(with(&rows.concat(), "f(1, 2)"), "takes 3 argument(s)");
}

#[test]
fn the_further_functions_have_their_values_and_slopes() {
    let file = |running: &str| {
        parse(&format!("time = {{ end = 1, steps = 1 }}\ncontrols.u = [1]\ncost.running = '{running}'"))
            .unwrap()
    };
    let quarter = std::f64::consts::FRAC_PI_4;
    for (running, value) in [
        ("asin(u/2)", quarter * 2.0 / 3.0),
        ("acos(u/2)", quarter * 4.0 / 3.0),
        ("atan2(u^2, -u)", 3.0 * quarter),
        ("sinh(u) + cosh(u)", std::f64::consts::E),
        ("log10(1000*u)", 3.0),
        ("hypot(3*u, 4*u^2)", 5.0),
        ("erf(u)", 0.842_700_792_949_715),
    ] {
        assert!((cost(&file(running)) - value).abs() < 1e-14, "{running}");
        assert!(check_gradient(file(running).cost(), &[1.0]).unwrap().passed(), "{running}");
    }
    assert_eq!(cost(&file("sign(-3*u) + 10*ceil(0.1*3*u/0.1) + 100*(not u > 2) + 1000*not(u) + dt")), 130.0);
}

#[test]
fn a_files_own_names_win_over_the_new_ones() {
    let text = "time = { end = 1, steps = 1 }\ncontrols.u = [1]\nparameters = { dt = 7, not = 3, total = 2 }\ncost.terminal = 'not - total + dt'";
    assert_eq!(cost(&parse(text).unwrap()), 8.0);
}

#[test]
fn each_new_size_has_a_limit() {
    let list = |count: usize| Vec::from_iter((0..count).map(|k| k.to_string())).join(",");
    let family = |members: usize| {
        format!(
            "families.f.members = [{}]\ncontrols.u = {{ each = 'f', values = [0, 1], before.value = 0 }}\n",
            list(members)
        )
    };
    for (rest, what) in [
        (family(10_001), "members of a family"),
        (family(6000) + "controls.v = { each = 'f', values = [0] }", "controls: 12000"),
        (
            family(5000) + &format!("cost.running = 'sum(interp(u, [{0}], [{0}]))'", list(900)),
            "operations for members",
        ),
        (family(1000) + "cost.running = 'sum(previous(u, 200))'", "earlier values of controls"),
        (
            format!("controls.u = [0]\ncost.running = 'interp(u, [{0}], [{0}])'", list(1001)),
            "points of a curve",
        ),
    ] {
        let error = parse(&format!("time = {{ end = 200, steps = 200 }}\n{rest}")).err().unwrap();
        assert!(error.kind() == ErrorKind::TooLarge && error.message().contains(what), "{error}");
    }
}
