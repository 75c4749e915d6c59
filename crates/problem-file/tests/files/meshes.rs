//! Meshes in problem files.

use tvp_problem_file::{Error, ProblemFile};

use crate::{assert_notes, assert_refused, beside, parse};

const HEAD: &str = "time = { end = 1, steps = 4 }\ncontrols.u = [0, 1]\nswitching.beta = 0\n[pde]\ninitial = 0\ntarget = 0\n";
const SQUARE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 5 \"hot\"\n2 6 \"upper\"\n$EndPhysicalNames\n\
    $Nodes\n5\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 1 1 0\n$EndNodes\n\
    $Elements\n3\n1 1 1 5 1 2\n2 2 1 7 1 2 3\n3 2 1 6 1 3 4\n$EndElements\n";

fn on_mesh(mesh: impl AsRef<[u8]>, part: &str, region: &str) -> Result<ProblemFile, Error> {
    let text = format!(
        "{HEAD}diffusion = 1\nmesh.file = 'm.msh'\nregion = {region}\nboundary.{part} = {{ value = 'u' }}"
    );
    beside(&[("m.msh", mesh.as_ref())], &text)
}

fn cost(file: Result<ProblemFile, Error>) -> f64 {
    file.unwrap().cost().value(&[1.0; 4]).unwrap()
}

#[test]
fn groups_go_by_name_or_number() {
    let by_name = cost(on_mesh(SQUARE, "hot", "'upper'"));
    assert_eq!([cost(on_mesh(SQUARE, "5", "6")), cost(on_mesh(SQUARE, "5", "'6'"))], [by_name; 2]);
    assert!(cost(on_mesh(SQUARE, "hot", "7")) > by_name);
    assert_refused(on_mesh(SQUARE, "hut", "6"), "did you mean `hot`?");
}

#[test]
fn faults_of_a_mesh_reach_the_user() {
    assert_notes(
        &on_mesh(SQUARE.replace("6 1 3 4", "6 1 5 4"), "hot", "6").unwrap(),
        &["without sharing nodes"],
    );
    assert_refused(on_mesh(SQUARE.replace("1 1 1 5", "1 1 1 0"), "hot", "6"), "Mesh.SaveAll = 0");
    assert_refused(
        on_mesh(b"$MeshFormat\n4.1 1 8\n\x01\0\0\0\n$EndMeshFormat\n", "hot", "6"),
        "Mesh.Binary = 0",
    );
}

#[test]
fn a_corner_on_a_straight_side_changes_nothing() {
    let [with, without] = ["[0.5, -1.7],", ""].map(|corner| {
        cost(parse(&format!(
            "{HEAD}diffusion = 0.1\nsource = '100*u*exp(-10*((x - 2)^2 + (y + 1.75)^2))'\nboundary.all = {{ value = 0 }}\n\
             mesh.max_area = 0.02\n\
             mesh.polygon = [[1.2, 1], [0.8, 2.2], [-0.9, 1.5], [-3.4, -0.1], [-1, -1.4], {corner} [3, -2.2]]"
        )))
    });
    assert!((with / without - 1.0).abs() < 0.01 && (without - 47.3).abs() < 0.1, "{with}, {without}");
}

#[test]
fn a_singular_step_is_an_error() {
    let growing = |reaction: f64| {
        parse(&format!(
            "{HEAD}diffusion = 1\nsource = 'u'\nreaction = {reaction}\nmesh = {{ rectangle = [[0, 0], [1, 1]], cells = [2, 2] }}"
        ))
    };
    // A constant field makes the step's matrix 1 + reaction/4.
    assert_refused(growing(-4.0), "the step matrix is singular");
    assert!(growing(-5.0).unwrap().notes()[0].contains("take more steps"));
    assert_notes(&growing(-1.0).unwrap(), &[]);
}
