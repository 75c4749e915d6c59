//! Families, curves, ranges and replans, against closed forms and against the same problems written out.

use tvp_problem_file::{Overrides, ProblemFile};
use tvp_solve::{Columns, Control, Job, Role, Solved};

use crate::{is_near, parse, solve};

fn objective(solved: &Solved) -> f64 {
    solved.check_feasible().unwrap();
    solved.solution().evaluation.objective
}

fn column(solved: &Solved, name: &str) -> Vec<f64> {
    solved.trajectory().unwrap().get(name).unwrap().to_vec()
}

fn assert_all_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let are_near =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(are_near, "{found:?}, {expected:?}");
}

#[test]
fn each_recipe_has_the_cost_that_it_states() {
    let recipes: Vec<&str> = include_str!("../../../docs/recipes.md").split("```toml").skip(1).collect();
    assert_eq!(recipes.len(), 6);
    for recipe in recipes {
        let (text, words) = recipe.split_once("```").unwrap();
        let stated = words.split_whitespace().nth(2).unwrap().trim_end_matches('.').replace(',', "");
        let solved = solve(text);
        assert!(
            solved.solution().optimal && is_near(objective(&solved), stated.parse().unwrap()),
            "{solved}\n{text}"
        );
    }
}

#[test]
fn the_examples_reach_the_optima_that_highs_proves() {
    for (name, optimum) in [("heating-plant", 9_098.709_112), ("home", 4.685_950_51)] {
        let solved = Job::open(format!("{}/problems/{name}.toml", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
            .solve()
            .unwrap();
        let (found, bound) = (objective(&solved), solved.solution().lower_bound.unwrap());
        assert!(
            bound <= optimum * (1.0 + 1e-7) && (1.0 - 1e-7..1.001).contains(&(found / optimum)),
            "{solved}"
        );
        assert!(
            is_near(solved.terms().iter().map(|term| term.1).sum(), found) && solved.notes().is_empty(),
            "{:?}",
            solved.notes()
        );
    }
}

#[test]
fn a_family_gives_the_result_of_its_members_written_out() {
    // The second model is not linear, so it takes the forward search.
    for loss in ["0.1*E", "0.05*E^2"] {
        let lines = |on: &str, level: &str, [up, gain, due]: [&str; 3], each: &str| {
            format!(
                "controls.{on} = {{ values = [0, 1], min_up = '{up}', before.value = 0{each} }}\n\
                 states.{level} = {{ initial = 0, rate = '{gain}*{on} - {}'{each} }}\n\
                 constraints.ready_{on} = {{ require = '{level} >= 2', at = '{due}' }}\n",
                loss.replace('E', level)
            )
        };
        let shared = |sum: &str| {
            format!(
                "time = {{ end = 8, steps = 8 }}\nconstraints.fuse = '{sum} <= 1'\ncost.running = '(2 + sin(t))*({sum})'\n"
            )
        };
        let family = solve(&format!(
            "families.car = {{ members = ['a', 'b c'], parameters = {{ up = [2, 1], gain = [1, 1.5], due = [8, 5] }} }}\n{}{}",
            lines("on", "level", ["up", "gain", "due"], ", each = 'car'"),
            shared("sum(on)")
        ));
        let written_out = solve(
            &(lines("a", "x", ["2", "1", "8"], "")
                + &lines("b", "y", ["1", "1.5", "5"], "")
                + &shared("a + b")),
        );
        assert_eq!(objective(&family), objective(&written_out));
        assert_eq!(
            [column(&family, "on[a]"), column(&family, "level[b c]")],
            [column(&written_out, "a"), column(&written_out, "y")]
        );
    }
}

#[test]
fn one_member_can_be_changed() {
    let text = "time = { end = 2, steps = 2 }\nfamilies.unit = { members = ['a.1', 'b'], parameters = { most = [1, 2] } }\n\
                controls.p = { each = 'unit', min = 0, max = 'most' }\ncost.running = '-sum(p)'";
    let with = |changes: &[(&str, &str)]| {
        let overrides = changes.iter().fold(Overrides::default(), |all, (name, value)| all.with(name, value));
        objective(&Job::new(ProblemFile::parse(text, "test".as_ref(), &overrides).unwrap()).solve().unwrap())
    };
    assert!(is_near(with(&[("most[a.1]", "5")]), -14.0));
    assert!(is_near(with(&[("controls.p[a.1].max", "7"), ("controls.p.max", "3")]), -20.0));
    for (name, hint) in
        [("most[c]", "there are: a.1, b"), ("most", "`most[member]`"), ("p[b]", "by its path")]
    {
        let error =
            ProblemFile::parse(text, "test".as_ref(), &Overrides::default().with(name, "1")).err().unwrap();
        assert!(error.to_string().contains(hint), "{error}");
    }
}

#[test]
fn curves_and_tables_are_exact_on_both_ways() {
    let table = "tables.gain = { inputs = ['a', 'b'], column = 'y', data = { a = [4, 0, 0, 4, 1, 1], b = [2, 0, 2, 0, 0, 2], y = [9, 0, 2, 5, 3, 4] } }";
    // At b = 1 the table has 1, 3.5 and 7. The curve's cost per unit is least at its dip, 2.5 at 3.
    let text = |curved: &str| {
        format!(
            "time = {{ end = 1, steps = 1 }}\n{table}\ncontrols = {{ p = {{ min = 0, max = 4 }}, q = {{ min = 1, max = 4 }} }}\n\
             cost.running = '2*p - gain(p, 1) + interp(q, [1, 2, 3, 4], [3, 4, 2.5, 5]){curved}'"
        )
    };
    let (linear, curved) = (solve(&text("")), solve(&text(" + 0.1*(q - 3)^2")));
    assert!(linear.solution().optimal && is_near(objective(&linear), 2.0 - 3.5 + 2.5), "{linear}");
    assert!(curved.solution().relaxed.is_some() && (objective(&curved) - 1.0).abs() < 1e-5, "{curved}");
}

#[test]
fn leaving_a_curve_gets_a_note_unless_a_factor_of_0_hides_it() {
    let notes = |factor: &str| {
        let text = format!(
            "time = {{ end = 2, steps = 2 }}\ncontrols.on = [0, 1]\ncost.running = '{factor}*interp(5*on, [2, 6], [1, 3])'"
        );
        let control = Control::Columns(Columns::default().with("on", &[1.0, 0.0]));
        Job::new(parse(&text)).evaluate(&control).unwrap().notes().to_vec()
    };
    assert_eq!(notes("on"), [""; 0]);
    assert_eq!(
        notes("2"),
        [
            "the input of `interp` in the running cost is 0 at t = 1, outside its range from 2 to 6, where the end value holds"
        ]
    );
}

#[test]
fn a_curved_model_with_a_ramp_and_a_total_has_its_closed_form() {
    // The ramp binds throughout the first; the second spreads its total evenly over each period.
    let head = "time = { end = 4, steps = 4 }\ncontrols.p = { min = 0, max = 9, before.value = 0 }\n";
    let ramped =
        solve(&format!("{head}constraints.ramp = 'p - previous(p) <= 1.5*dt'\ncost.running = '(p - 8)^2'"));
    assert_all_near(&column(&ramped, "p"), &[1.5, 3.0, 4.5, 6.0], 1e-4);
    let spread = solve(&format!(
        "{head}constraints.need = {{ require = 'total(p) >= 6', period = 3 }}\ncost.running = 'p^2'"
    ));
    assert_all_near(&column(&spread, "p"), &[2.0, 2.0, 2.0, 6.0], 1e-4);
    // Lowering the peak from 8 by d saves 2·d, and costs d² in each of two cells.
    let shaved = solve(&format!(
        "{head}cost = {{ running = '(p - if(t < 2, 8, 1))^2', peaks.top = {{ of = 'p', price = 2 }} }}"
    ));
    assert_all_near(&column(&shaved, "p"), &[7.5, 7.5, 1.0, 1.0], 1e-2);
}

#[test]
fn a_curved_cycle_keeps_its_ramp_across_the_wrap() {
    let solved = solve(
        "time = { end = 6, steps = 6 }\nswitching.cyclic = true\ncontrols.p = { min = 0, max = 9 }\n\
         constraints.ramp = '-1 <= p - previous(p) <= 1'\ncost.running = '(p - floor(t))^2'",
    );
    assert_all_near(&column(&solved, "p"), &[2.0, 1.0, 2.0, 3.0, 4.0, 3.0], 1e-3);
    assert!((objective(&solved) - 8.0).abs() < 1e-4, "{solved}");
    // The one run crosses the wrap, so it has a single start.
    let solved = solve(
        "time = { end = 6, steps = 6 }\nintegrator.method = 'euler'\nswitching.cyclic = true\ncontrols = { on = [0, 1], p = { min = 0, max = 9 } }\n\
         cost.running = '(p - 1)^2 + 3*starts(on) + on*if(1 <= t < 5, 5, -4)'",
    );
    assert!(
        column(&solved, "on") == [1.0, 0.0, 0.0, 0.0, 0.0, 1.0] && (objective(&solved) + 5.0).abs() < 1e-6,
        "{solved}"
    );
}

#[test]
fn a_range_may_vary_or_be_open() {
    let with = |range: &str, cost: &str| {
        Job::new(parse(&format!(
            "time = {{ end = 3, steps = 3 }}\ncontrols.p = {{ {range} }}\ncost.running = '{cost}'"
        )))
        .solve()
    };
    assert_eq!(column(&with("max = '2 + t'", "-p").unwrap(), "p"), [2.0, 3.0, 4.0]);
    assert_all_near(
        &column(&with("max = 'if(t < 1, 2, 7)', guess = 't'", "(p - 5)^2").unwrap(), "p"),
        &[2.0, 5.0, 5.0],
        1e-4,
    );
    assert_all_near(&column(&with("", "(p + 4321)^2").unwrap(), "p"), &[-4321.0; 3], 1e-2);
    let far_off = "time = { end = 2, steps = 2 }\ncontrols = { on = [0, 1], p = { min = 0 } }\nconstraints.range = '500*on <= p <= 900*on'\ncost.running = '(p - 600)^2'";
    assert_all_near(&column(&solve(far_off), "p"), &[600.0; 2], 1e-2);
    for (range, cost, cause) in
        [("min = 0, max = inf", "-p", "as `p` rises"), ("max = 0", "p*(2 + tanh(p))", "as `p` falls")]
    {
        let error = with(range, cost).err().unwrap().to_string();
        assert!(error.contains("unbounded") && error.contains(cause), "{error}");
    }
}

#[test]
fn a_total_has_a_price_for_each_period() {
    let solved = solve(
        "time = { end = 4, steps = 4 }\ncontrols.p = { min = 0 }\nconstraints.need = { require = 'total(p) >= 3', period = 2 }\n\
         definitions = { price = '5 - floor(t)', _hidden = '1', paid = 'price*p' }\ncost.running = 'paid'",
    );
    assert_all_near(solved.shadow_prices("need").unwrap(), &[4.0, 2.0], 1e-9);
    let trajectory = solved.trajectory().unwrap();
    let definitions = trajectory.quantities.iter().filter(|quantity| quantity.role == Role::Definition);
    assert_eq!(Vec::from_iter(definitions.map(|quantity| &quantity.name)), ["price", "paid"]);
    assert_all_near(&column(&solved, "paid"), &[0.0, 12.0, 0.0, 6.0], 1e-12);
}

#[test]
fn replans_carry_their_past_into_a_plan_that_holds_as_a_whole() {
    let text = |end: usize| {
        format!(
            "time = {{ end = {end}, steps = {end} }}\nfamilies.unit = {{ members = ['a', 'b.2'], parameters = {{ fuel = [1, 1.4] }} }}\n\
             controls.on = {{ each = 'unit', values = [0, 1], min_up = 2, before.value = 0, start_cost = [{{ after = 0, cost = 1 }}, {{ after = 3, cost = 4 }}] }}\n\
             controls.p = {{ each = 'unit', min = 0, max = 4, before.value = 0 }}\ncontrols.spare = {{ min = 0 }}\n\
             states.tank = {{ initial = 5, rate = 'previous(sum(p), 2) + spare - 3 - 2.5*sin(floor(t)/2)', min = 0, max = 30 }}\n\
             [constraints]\nrange = 'on <= p <= 4*on'\nrise = 'p - previous(p) <= 1'\nallowance = {{ require = 'total(p) <= 11', period = 5 }}\n\
             [cost]\nrunning = 'sum(fuel*p + on) + 9*spare'\npeaks.top = {{ of = 'spare', price = 2, period = 7 }}"
        )
    };
    let names = ["on[a]", "on[b.2]", "p[a]", "p[b.2]", "spare"];
    let (mut plan, mut joined) = (solve(&text(8)), vec![Vec::new(); names.len()]);
    for _ in 0..12 {
        joined.iter_mut().zip(names).for_each(|(own, name)| own.push(column(&plan, name)[0]));
        plan = Job::after(&plan, 1, &Overrides::default()).unwrap().solve().unwrap();
    }
    let evaluate = |joined: &[Vec<f64>]| {
        let columns =
            joined.iter().zip(names).fold(Columns::default(), |all, (own, name)| all.with(name, own));
        Job::new(parse(&text(joined[0].len()))).evaluate(&Control::Columns(columns)).unwrap()
    };
    let (past, peak_so_far) =
        (evaluate(&joined).evaluation().objective, joined[4][7..].iter().copied().fold(0.0, f64::max));
    joined.iter_mut().zip(names).for_each(|(own, name)| own.extend(column(&plan, name)));
    let whole = evaluate(&joined);
    whole.check_feasible().unwrap();
    // Both parts pay for the peak of the period that they share.
    assert!(
        is_near(whole.evaluation().objective, past + objective(&plan) - 2.0 * peak_so_far),
        "{whole}\n{plan}"
    );
}

#[test]
fn a_replan_tells_a_cap_from_a_demand_however_it_is_written() {
    let text = |require: &str, keys: &str| {
        format!(
            "time = {{ end = 4, steps = 4 }}\ncontrols.u = {{ min = 0, max = 1 }}\ncost.running = '-(1 + floor(t))*u'\nconstraints.c = {{ require = '{require}'{keys} }}"
        )
    };
    // After one cell, the second period has a single cell in the horizon.
    for (require, in_that_cell) in [
        ("3 - total(u) <= 0", 1.0),
        ("total(-u) <= -3", 1.0),
        ("0.5 - total(u) >= 0", 0.5),
        ("total(u) == 0.5", 0.5),
    ] {
        let later = Job::after(&solve(&text(require, ", period = 4")), 1, &Overrides::default())
            .unwrap()
            .solve()
            .unwrap();
        assert!(
            later.check_feasible().is_ok() && is_near(column(&later, "u")[3], in_that_cell),
            "{require}: {later}"
        );
    }
    let plan = solve(&text("total(u) <= 2.5", ", to = 2"));
    let error = Job::after(
        &plan,
        3,
        &Overrides::default().with("constraints.c.from", "2").with("constraints.c.to", "6"),
    )
    .err()
    .unwrap();
    assert!(error.to_string().contains("what it has reached is not known"), "{error}");
    // A window that is made longer counts all that has been done since it began.
    let passed = Job::after(&plan, 2, &Overrides::default()).unwrap().solve().unwrap();
    let longer = Job::after(
        &passed,
        1,
        &Overrides::default().with("constraints.c", "{ require = 'total(u) <= 3.5', to = 7 }"),
    )
    .unwrap();
    assert_all_near(&column(&longer.solve().unwrap(), "u"), &[0.0, 0.0, 0.0, 0.5], 1e-9);
}

#[test]
fn a_check_starts_from_the_objective_on_the_grid() {
    let text = "time = { end = 6, steps = 6 }\ncontrols.u = [0, 1]\nstates.x = { initial = 0, rate = 'u - x^2' }\ncost.running = 'starts(u) + x*sin(t)'";
    let control = Control::Columns(Columns::default().with("u", &[0.0, 0.0, 0.0, 1.0, 1.0, 0.0]));
    let (on_the_grid, checked) =
        (Job::new(parse(text)).evaluate(&control).unwrap(), Job::new(parse(text)).check(&control).unwrap());
    assert!(is_near(checked.given().evaluation.objective, on_the_grid.evaluation().objective), "{checked}");
    assert!(checked.refined().evaluation.objective <= on_the_grid.evaluation().objective, "{checked}");
}

#[test]
fn a_state_that_adds_up_whole_numbers_is_counted_under_radau_too() {
    // Each of 16 cars needs three whole cells, and the fuse lets six charge at once. So the eight cheapest cells are full.
    let solved = solve(&format!(
        "time = {{ end = 11, steps = 11 }}\nintegrator.method = 'radau'\nfamilies.car.members = {:?}\n\
         controls.on = {{ each = 'car', values = [0, 1] }}\nstates.charge = {{ each = 'car', initial = 0, rate = '10.12*on', max = 35 }}\n\
         constraints = {{ ready = {{ require = 'charge >= 20.3', at = 'end' }}, fuse = 'sum(on) <= 6' }}\ncost.running = 'floor(t)*sum(on)'",
        Vec::from_iter(0..16)
    ));
    assert!(solved.solution().optimal && is_near(objective(&solved), 6.0 * 28.0), "{solved}");
}
