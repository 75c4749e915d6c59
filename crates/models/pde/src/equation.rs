use crate::Field;

/// Data that the controls act through: a given field, plus each control times a shape in space.
///
/// A number or a [`Field`] converts to one without controls. The default is zero.
#[derive(Clone, Default)]
pub struct Forcing {
    pub(crate) given: Option<Field>,
    pub(crate) shapes: Vec<(usize, Field)>,
}

impl Forcing {
    /// Adds this control times `shape`, which may not vary in time.
    pub fn with_control(mut self, control: usize, shape: impl Into<Field>) -> Self {
        self.shapes.push((control, shape.into()));
        self
    }
}

impl<F: Into<Field>> From<F> for Forcing {
    fn from(given: F) -> Self {
        Self { given: Some(given.into()), shapes: Vec::new() }
    }
}

/// The condition on a part of the boundary, whose outward normal is n.
#[derive(Clone)]
pub struct Boundary {
    pub(crate) kind: Kind,
    pub(crate) data: Forcing,
}

#[derive(Clone)]
pub(crate) enum Kind {
    Robin(Field),
    Neumann,
    Dirichlet,
}

impl Boundary {
    /// nᵀD∇y = `transfer`·(`outside` − y).
    pub fn robin(transfer: impl Into<Field>, outside: impl Into<Forcing>) -> Self {
        Self { kind: Kind::Robin(transfer.into()), data: outside.into() }
    }

    /// nᵀD∇y = `inflow`.
    pub fn neumann(inflow: impl Into<Forcing>) -> Self {
        Self { kind: Kind::Neumann, data: inflow.into() }
    }

    /// y = `value`.
    pub fn dirichlet(value: impl Into<Forcing>) -> Self {
        Self { kind: Kind::Dirichlet, data: value.into() }
    }
}

/// The equation ∂y/∂t − ∇·(D∇y) + bᵀ∇y + c·y = source.
///
/// D, b and c may vary in space. At first D is the identity, the boundary is insulated, and all else is zero.
#[derive(Clone)]
pub struct Equation {
    pub(crate) controls: usize,
    pub(crate) diffusion: [[Field; 2]; 2],
    pub(crate) convection: [Field; 2],
    pub(crate) reaction: Field,
    pub(crate) initial: Field,
    pub(crate) source: Forcing,
    pub(crate) boundaries: Vec<(String, Boundary)>,
}

impl Equation {
    /// The heat equation for this number of controls.
    pub fn new(controls: usize) -> Self {
        let zero = || Field::from(0.0);
        Self {
            controls,
            diffusion: [[1.0.into(), zero()], [zero(), 1.0.into()]],
            convection: [zero(), zero()],
            reaction: zero(),
            initial: zero(),
            source: Forcing::default(),
            boundaries: Vec::new(),
        }
    }

    /// Sets D to a multiple of the identity.
    pub fn with_diffusion(self, diffusion: impl Into<Field>) -> Self {
        let diffusion = diffusion.into();
        self.with_diffusion_matrix([[diffusion.clone(), 0.0.into()], [0.0.into(), diffusion]])
    }

    /// Sets D, row after row. It must be positive semidefinite.
    pub fn with_diffusion_matrix(self, diffusion: [[Field; 2]; 2]) -> Self {
        Self { diffusion, ..self }
    }

    /// Sets the velocity b.
    pub fn with_convection(self, along_x: impl Into<Field>, along_y: impl Into<Field>) -> Self {
        Self { convection: [along_x.into(), along_y.into()], ..self }
    }

    /// Sets the rate of decay c.
    pub fn with_reaction(self, reaction: impl Into<Field>) -> Self {
        Self { reaction: reaction.into(), ..self }
    }

    /// Sets y at the start.
    pub fn with_initial(self, initial: impl Into<Field>) -> Self {
        Self { initial: initial.into(), ..self }
    }

    /// Sets the source.
    pub fn with_source(self, source: impl Into<Forcing>) -> Self {
        Self { source: source.into(), ..self }
    }

    /// Sets the condition on a named part of the boundary; `"all"` names the whole of it. Where parts
    /// overlap, the later condition holds.
    pub fn with_boundary(mut self, part: &str, condition: Boundary) -> Self {
        self.boundaries.push((part.into(), condition));
        self
    }
}
