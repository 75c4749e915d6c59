use std::fmt;

/// Why a mesh or a cost cannot be made.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error(transparent)]
    Input(#[from] tvp::Error),
    #[error("the mesh has no triangles")]
    EmptyMesh,
    #[error("an element refers to node {node}, which does not exist")]
    MissingNode { node: usize },
    #[error("the triangle with the corners {corners:?} is degenerate")]
    DegenerateTriangle { corners: [[f64; 2]; 3] },
    #[error("triangles overlap along the edge from {:?} to {:?}", ends[0], ends[1])]
    Overlap { ends: [[f64; 2]; 2] },
    #[error("the polygon cannot be meshed: {reason}")]
    InvalidPolygon { reason: &'static str },
    #[error("line {line} of the Gmsh file: {reason}")]
    Gmsh { line: usize, reason: String },
    #[error("the mesh has no {kind} named {name:?}; it has {known:?}")]
    UnknownName { kind: &'static str, name: String, known: Vec<String> },
    #[error("the {kind} {name:?} holds nothing")]
    EmptyPart { kind: &'static str, name: String },
    #[error("{what} must be {expected}, but is {found} at {point:?}")]
    InvalidField { what: &'static str, expected: &'static str, found: f64, point: [f64; 2] },
    #[error("{what} may not vary in time")]
    VariesInTime { what: &'static str },
    #[error("the matrix of a time step is singular, or too large to factorise")]
    Singular,
}

/// A reason to doubt the results.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Convection is too strong for the mesh, so the solution may oscillate.
    StrongConvection {
        /// The largest Péclet number of an element; above 1.
        peclet: f64,
        /// Where it is.
        point: [f64; 2],
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::StrongConvection { peclet, point: [x, y] } = self;
        write!(
            f,
            "convection is too strong for the mesh (Péclet number {peclet:.1} near ({x:.3}, {y:.3})), so the solution may oscillate; refine the mesh"
        )
    }
}
