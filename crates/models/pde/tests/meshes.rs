//! Meshes from polygons, and from files that Gmsh wrote.

use tvp::{Cost, Grid};
use tvp_models_pde::{Boundary, Equation, Error, Mesh, Outline, PdeCost, Settings, Tracking};

const FILES: [&str; 3] = [
    include_str!("data/plate-2.2.msh"),
    include_str!("data/plate-4.1.msh"),
    include_str!("data/plate-curved.msh"),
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
        assert_eq!(mesh.regions().collect::<Vec<_>>(), ["plate", "right half"]);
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
    assert!(message(&FILES[1].replace("4.1 0 8", "4.1 1 8")).contains("ASCII"));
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
