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
    #[error(
        "the Gmsh file names the {kind} {name:?}, but has no element in it; save version 2.2 with `Mesh.SaveAll = 0`, \
         and put each surface in a `Physical Surface`"
    )]
    GroupWithoutElements { kind: &'static str, name: String },
    #[error("the {kind} {name:?} holds nothing")]
    EmptyPart { kind: &'static str, name: String },
    #[error("{what} must be {expected}, but is {found} at {point:?}")]
    InvalidField { what: &'static str, expected: &'static str, found: f64, point: [f64; 2] },
    #[error("the point {point:?} lies outside the mesh")]
    Outside { point: [f64; 2] },
    #[error("{what} may not vary in time")]
    VariesInTime { what: &'static str },
    #[error(
        "the step matrix is singular, or too large to factorise; with a negative reaction, take more steps"
    )]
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
    /// Surfaces touch or overlap without sharing their nodes, so nothing flows between them.
    #[non_exhaustive]
    UnfusedSurfaces {
        /// One place where they do.
        point: [f64; 2],
    },
    /// A Gmsh file lists a surface of which it has no triangles.
    #[non_exhaustive]
    SurfaceNotSaved {
        /// The number of the first.
        surface: usize,
    },
    /// A negative reaction makes the solution grow faster than the time steps can follow.
    #[non_exhaustive]
    FastGrowth {
        /// The least reaction.
        reaction: f64,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StrongConvection { peclet, point: [x, y] } => write!(
                f,
                "convection is too strong for the mesh (Péclet number {peclet:.1} near ({x:.3}, {y:.3})), so the solution may oscillate; refine the mesh"
            ),
            Self::UnfusedSurfaces { point: [x, y] } => write!(
                f,
                "surfaces of the mesh touch or overlap near ({x:.3}, {y:.3}) without sharing nodes, so nothing flows between them; in Gmsh, fuse them with `Coherence` or `BooleanFragments`"
            ),
            Self::SurfaceNotSaved { surface } => write!(
                f,
                "surface {surface} of the Gmsh file has no triangles; if it belongs to the domain, put it in a `Physical Surface`, or save with `Mesh.SaveAll = 1`"
            ),
            Self::FastGrowth { reaction } => write!(
                f,
                "the reaction {reaction:.3} may make the solution grow faster than the time steps can follow; take more steps"
            ),
        }
    }
}
