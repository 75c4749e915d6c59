//! Meshes from polygons, and from files that Gmsh wrote.

use proptest::{prelude::*, test_runner::RngSeed};
use tvp::{Cost, Grid};
use tvp_models_pde::{Boundary, Equation, Error, Mesh, Outline, PdeCost, Settings, Tracking, Warning};

const FILES: [&str; 6] = [
    include_str!("data/plate-2.2.msh"),
    include_str!("data/plate-4.1.msh"),
    include_str!("data/plate-curved.msh"),
    include_str!("data/plate-partitioned.msh"),
    include_str!("data/plate-parametric.msh"),
    include_str!("data/plate-turned.msh"),
];

/// ½∫y² at the end of one step, where y starts at 0.
fn energy(mesh: &Mesh, equation: &Equation, tracking: &Tracking, step: f64) -> f64 {
    let cost =
        PdeCost::new(mesh, equation, tracking, &Grid::new(0.0, step, 1).unwrap(), &Settings::default())
            .unwrap();
    cost.value(&[0.0]).unwrap() * 2.0 / step
}

#[test]
fn gmsh_files_give_the_linear_steady_state() {
    let equation = Equation::new(1)
        .with_boundary("hot end", Boundary::dirichlet(2.0))
        .with_boundary("12", Boundary::dirichlet(0.0));
    for text in FILES.into_iter().map(String::from).chain([FILES[1].replace('\n', "\r\n")]) {
        let mesh = Mesh::from_gmsh(&text).unwrap().refined(1).unwrap();
        assert_eq!(mesh.regions().take(2).collect::<Vec<_>>(), ["plate", "right half"]);
        assert!(
            (energy(&mesh, &equation, &Tracking::new(0.0).with_region("right half"), 1e12) - 1.0 / 6.0).abs()
                < 1e-9
        );
    }
}

#[test]
fn damaged_files_get_errors() {
    let message = |text: &str| Mesh::from_gmsh(text).unwrap_err().to_string();
    assert!(
        message(&FILES[0].replace("\n1 0 0 0\n", "\n99 0 0 0\n")).contains("node 1, which does not exist")
    );
    for (from, to, option) in [
        ("2.2 0 8", "2.2 1 8", "Mesh.Binary = 0"),
        ("2.2 0 8", "4 0 8", "Mesh.MshFileVersion = 4.1"),
        ("$Elements", "$Comments", "Physical Surface"),
        ("\n5 2 2", "\n5 3 2", "Mesh.RecombineAll = 0"),
    ] {
        assert!(message(&FILES[0].replace(from, to)).contains(option), "{option}");
    }
    for text in FILES {
        let end = text.find("$EndElements").unwrap() - 20;
        assert!((0..end).step_by(7).all(|length| Mesh::from_gmsh(&text[..length]).is_err()));
    }
    let nodes = vec![[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [0.0, 1.0]];
    assert!(matches!(Mesh::new(nodes.clone(), vec![[0, 1, 2]]), Err(Error::DegenerateTriangle { .. })));
    assert!(matches!(Mesh::new(nodes.clone(), vec![[0, 1, 4]]), Err(Error::MissingNode { node: 4 })));
    assert!(matches!(Mesh::new(nodes.clone(), vec![[0, 1, 3], [3, 1, 0]]), Err(Error::Overlap { .. })));
    assert!(Mesh::new(nodes, vec![[0, 3, 1]]).unwrap().refined(99).is_err());
}

#[test]
fn a_polygon_keeps_its_area_and_its_names() {
    let outline =
        Outline::new(vec![[0.0, 0.0], [4.0, 0.0], [4.0, 2.0], [2.0, 2.0], [2.0, 4.0], [0.0, 4.0]], "wall");
    let hole = |x: f64| Outline::new(vec![[x, 0.5], [x + 1.0, 0.5], [x + 1.0, 1.5], [x, 1.5]], "pillar");
    let mesh = Mesh::polygon(&outline, &[hole(0.5)], 0.05).unwrap();
    assert!(mesh.triangles().len() >= 220);
    // An inflow of 1 along the pillar's length of 4 spreads over the area of 11.
    let equation = Equation::new(1).with_diffusion(1e6).with_boundary("pillar", Boundary::neumann(1.0));
    assert!((energy(&mesh, &equation, &Tracking::new(0.0), 1.0) - 8.0 / 11.0).abs() < 1e-6);

    for holes in [[hole(3.5)], [hole(9.0)]] {
        assert!(matches!(Mesh::polygon(&outline, &holes, 0.05), Err(Error::InvalidPolygon { .. })));
    }
    assert!(Mesh::polygon(&outline, &[], 1e-12).is_err());
}

#[test]
fn a_field_that_jumps_on_a_border_is_read_from_inside_the_step() {
    let mesh = Mesh::rectangle([0.0; 2], [1.0; 2], [1, 1]).unwrap();
    let source = tvp_models_pde::Field::of_time(|time| if time < 0.3 { 1.0 } else { 0.0 });
    assert!(
        (energy(&mesh, &Equation::new(1).with_source(source), &Tracking::new(0.0), 0.3) - 0.045).abs()
            < 1e-12
    );
}

fn warnings(mesh: &Mesh) -> Vec<Warning> {
    let (grid, mut settings) = (Grid::new(0.0, 1.0, 1).unwrap(), Settings::default());
    (settings.degree, settings.reduce) = (1, false);
    PdeCost::new(mesh, &Equation::new(1), &Tracking::new(0.0), &grid, &settings).unwrap().warnings().to_vec()
}

#[test]
fn surfaces_that_meet_without_sharing_nodes_are_reported() {
    let left = Mesh::rectangle([0.0; 2], [1.0; 2], [2, 2]).unwrap();
    for (corner, cells, meets) in [
        ([1.0, 0.0], 2, true),
        ([1.0, 0.3], 3, true),
        ([0.9, 0.9], 1, true),
        ([0.0, 0.0], 2, true),
        ([1.001, 0.0], 2, false),
    ] {
        let right = Mesh::rectangle(corner, corner.map(|place| place + 1.0), [cells; 2]).unwrap();
        let moved = right.triangles().iter().map(|triangle| triangle.map(|node| node + left.nodes().len()));
        let both = Mesh::new(
            [left.nodes(), right.nodes()].concat(),
            left.triangles().iter().copied().chain(moved).collect(),
        );
        assert_eq!(
            matches!(warnings(&both.unwrap())[..], [Warning::UnfusedSurfaces { .. }]),
            meets,
            "{corner:?}"
        );
    }
    assert!(FILES.iter().all(|text| warnings(&Mesh::from_gmsh(text).unwrap()).is_empty()));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_largest_area_holds_with_corners_on_straight_sides(sides in prop::collection::vec((10..30, 1..10), 4..8)) {
        let corner = |k: usize| {
            let angle = std::f64::consts::TAU * k as f64 / sides.len() as f64;
            [angle.cos(), angle.sin()].map(|way| (f64::from(sides[k % sides.len()].0) * way).round() / 10.0)
        };
        let corners = (0..sides.len()).flat_map(|k| {
            let (from, to, share) = (corner(k), corner(k + 1), f64::from(sides[k].1) / 10.0);
            [from, [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))]
        });
        let mesh = Mesh::polygon(&Outline::new(corners.collect(), "wall"), &[], 0.05).unwrap();
        for [a, b, c] in mesh.triangles().iter().map(|triangle| triangle.map(|node| mesh.nodes()[node])) {
            prop_assert!(((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2.0 <= 0.05 + 1e-9);
        }
        prop_assert_eq!(warnings(&mesh), []);
    }
}
