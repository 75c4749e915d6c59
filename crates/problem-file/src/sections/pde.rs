//! `[pde]`.

use std::path::PathBuf;

use tvp::Grid;
use tvp_models_pde::{Boundary, Equation, Field, Forcing, Mesh, Output, PdeCost, Settings, Tracking};
use tvp_symbolic::shared::{Id, Input, Moment, Uses};

use crate::{
    Error,
    document::{Entry, Item, Section},
    error::At,
    folder::Folder,
    scope::Scope,
};

const KEYS: [&str; 13] = [
    "mesh",
    "degree",
    "diffusion",
    "convection",
    "reaction",
    "initial",
    "source",
    "boundary",
    "target",
    "weight",
    "region",
    "regions",
    "outputs",
];

/// Returns the cost, and the file that its mesh came from.
pub(crate) fn pde(
    root: &Section,
    scope: Scope,
    grid: &Grid,
    folder: &Folder,
    notes: &mut Vec<String>,
) -> Result<(PdeCost, Option<PathBuf>), Error> {
    root.forbid(&["states", "integrator"], "does not go with `[pde]`")?;
    let pde = root.require("pde")?.section(&KEYS)?;
    let mut fields = Fields { scope, grid };
    let (mut mesh, path) = super::mesh::mesh(pde.require("mesh")?, &mut fields.scope, folder)?;
    for Entry { key, item, .. } in pde.named("regions")? {
        mesh = mesh.with_region(key, fields.condition(item)?).at(&item.span)?;
    }
    let mut equation = fields.equation(&pde)?;
    let mut boundaries: Vec<&Entry> = pde.named("boundary")?.iter().collect();
    boundaries.sort_by_key(|entry| entry.key != "all");
    for entry in boundaries {
        let condition;
        (mesh, condition) = fields.boundary(entry, mesh)?;
        equation = equation.with_boundary(&entry.key, condition);
    }
    let tracking = fields.tracking(root, &pde, &mesh)?;
    let mut settings = Settings::default();
    settings.degree = pde.read("degree", Item::integer)?.unwrap_or(settings.degree);
    notes.extend(fields.scope.notes_on_steps(grid));
    let cost = PdeCost::new(&mesh, &equation, &tracking, grid, &settings).at(&pde.span)?;
    notes.extend(cost.warnings().iter().map(ToString::to_string));
    if cost.reduced_dimension().is_none() {
        notes.push("no small subspace holds this equation's solution, so solving it is slow".into());
    }
    Ok((cost, path))
}

impl From<tvp_models_pde::Error> for Error {
    fn from(error: tvp_models_pde::Error) -> Self {
        match error {
            tvp_models_pde::Error::Input(error) => error.into(),
            tvp_models_pde::Error::UnknownName { kind, name, known } => {
                Self::unknown(kind, &name, known.iter().map(String::as_str))
            }
            other => Self::invalid(other),
        }
    }
}

struct Fields<'a> {
    scope: Scope<'a>,
    grid: &'a Grid,
}

impl Fields<'_> {
    /// An expression with the controls at zero.
    fn field(&self, id: Id) -> Field {
        let (formula, uses) = (self.scope.expressions.formula(id), self.scope.expressions.graph.uses(id));
        let (controls, start, half_step) = (
            vec![0.0; self.scope.expressions.layout.controls.len()],
            self.grid.start(),
            self.grid.step() / 2.0,
        );
        let at = move |time: f64, x: f64, y: f64| {
            formula.at(
                Moment { time, step_middle: (time - half_step).max(start + half_step) },
                [x, y],
                &controls,
            )
        };
        match (uses.any_of(Uses::TIME | Uses::SERIES), uses.any_of(Uses::SPACE)) {
            (true, true) => Field::of_time_and_space(at),
            (true, false) => Field::of_time(move |time| at(time, 0.0, 0.0)),
            (false, true) => Field::of_space(move |x, y| at(start, x, y)),
            (false, false) => at(start, 0.0, 0.0).into(),
        }
    }

    fn steady(&mut self, item: &Item, what: &str) -> Result<Field, Error> {
        self.scope.expression(item, what, Uses::SPACE).map(|id| self.field(id))
    }

    fn timed(&mut self, item: &Item, what: &str) -> Result<Field, Error> {
        self.scope.expression(item, what, Uses::SPACE | Uses::TIME | Uses::SERIES).map(|id| self.field(id))
    }

    fn condition(&mut self, item: &Item) -> Result<impl Fn(f64, f64) -> bool + use<>, Error> {
        let id = self.scope.expression(item, "a condition on the place", Uses::SPACE)?;
        let formula = self.scope.expressions.formula(id);
        Ok(move |x, y| formula.at(Moment::at(0.0), [x, y], &[]).abs() > 0.0)
    }

    fn forcing(&mut self, item: &Item, what: &str) -> Result<Forcing, Error> {
        let id =
            self.scope.expression(item, what, Uses::SPACE | Uses::TIME | Uses::SERIES | Uses::CONTROLS)?;
        let (graph, controls) = (
            &mut self.scope.expressions.graph,
            (0..self.scope.expressions.layout.controls.len()).map(Input::Control).collect::<Vec<_>>(),
        );
        let one = graph.constant(1.0);
        let shapes = graph.derivatives(&[(id, one)], &controls);
        if !graph.are_affine_in_controls(&[id])
            || shapes.iter().any(|&shape| graph.uses(shape).beyond(Uses::SPACE).is_some())
        {
            return Err(Error::invalid(format!(
                "in {what}, a control may only be multiplied by a function of x and y"
            ))
            .at(&item.span));
        }
        let acting = shapes
            .into_iter()
            .enumerate()
            .filter(|&(_, shape)| self.scope.expressions.graph.as_constant(shape) != Some(0.0));
        Ok(acting.fold(self.field(id).into(), |forcing: Forcing, (control, shape)| {
            forcing.with_control(control, self.field(shape))
        }))
    }

    fn equation(&mut self, pde: &Section) -> Result<Equation, Error> {
        let (mut equation, diffusion) =
            (Equation::new(self.scope.expressions.layout.controls.len()), pde.require("diffusion")?);
        equation = match diffusion.list() {
            Ok(_) => equation.with_diffusion_matrix(
                diffusion.pair(|row| row.pair(|entry| self.steady(entry, "the diffusion")))?,
            ),
            Err(_) => equation.with_diffusion(self.steady(diffusion, "the diffusion")?),
        };
        if let Some([along_x, along_y]) =
            pde.read("convection", |item| item.pair(|entry| self.steady(entry, "the convection")))?
        {
            equation = equation.with_convection(along_x, along_y);
        }
        if let Some(reaction) = pde.read("reaction", |item| self.steady(item, "the reaction"))? {
            equation = equation.with_reaction(reaction);
        }
        let source = pde.read("source", |item| self.forcing(item, "the source"))?.unwrap_or_default();
        Ok(equation
            .with_source(source)
            .with_initial(self.timed(pde.require("initial")?, "the initial value")?))
    }

    fn boundary(&mut self, entry: &Entry, mut mesh: Mesh) -> Result<(Mesh, Boundary), Error> {
        let section = entry.item.section(&["where", "transfer", "outside", "inflow", "value"])?;
        if let Some(item) = section.get("where") {
            mesh = mesh.with_boundary_part(&entry.key, self.condition(item)?).at(&item.span)?;
        }
        mesh.check_boundary_part(&entry.key).at(&entry.key_span)?;
        let condition = match ["transfer", "outside", "inflow", "value"].map(|key| section.get(key)) {
            [Some(transfer), Some(outside), None, None] => Boundary::robin(
                self.steady(transfer, "the transfer coefficient")?,
                self.forcing(outside, "the outside value")?,
            ),
            [None, None, Some(inflow), None] => Boundary::neumann(self.forcing(inflow, "the inflow")?),
            [None, None, None, Some(value)] => {
                Boundary::dirichlet(self.forcing(value, "the boundary value")?)
            }
            _ => {
                return Err(entry.item.expected(
                    "`transfer` with `outside` (Robin), or `inflow` (Neumann), or `value` (Dirichlet)",
                ));
            }
        };
        Ok((mesh, condition))
    }

    fn output(&mut self, item: &Item, mesh: &Mesh) -> Result<Output, Error> {
        let section = item.section(&["at", "mean", "min", "max"])?;
        match (section.get("at"), section.get("mean")) {
            (Some(place), None) => {
                let point = place.pair(|coordinate| self.scope.number(coordinate))?;
                mesh.check_point(point).at(&place.span).map(|()| Output::At(point))
            }
            (None, Some(name))
                if name.text().is_ok_and(|name| name == "all" && mesh.check_region(name).is_err()) =>
            {
                Ok(Output::Mean(None))
            }
            (None, Some(name)) => Ok(Output::Mean(Some(region(name, mesh)?))),
            _ => Err(item.expected("`at = [x, y]`, or `mean` with a region's name or \"all\"")),
        }
    }

    fn tracking(&mut self, root: &Section, pde: &Section, mesh: &Mesh) -> Result<Tracking, Error> {
        let mut tracking = if pde.get("target").is_none() && pde.get("outputs").is_some() {
            pde.forbid(&["weight", "region"], "needs a `target`")?;
            Tracking::new(0.0).with_weight(0.0)
        } else {
            Tracking::new(self.timed(pde.require("target")?, "the target")?)
        };
        if let Some(weight) = pde.read("weight", |item| self.steady(item, "the weight"))? {
            tracking = tracking.with_weight(weight);
        }
        if let Some(item) = pde.get("region") {
            tracking = tracking.with_region(&region(item, mesh)?);
        }
        for entry in pde.named("outputs")? {
            tracking = tracking.with_output(self.output(&entry.item, mesh)?);
        }
        let cost = root.section("cost", &["running", "terminal"])?;
        cost.forbid(&["terminal"], "does not go with `[pde]`")?;
        let Some(running) = cost.get("running") else { return Ok(tracking) };
        let id =
            self.scope.expression(running, "the running cost", Uses::TIME | Uses::SERIES | Uses::CONTROLS)?;
        let formula = self.scope.expressions.formula(id);
        Ok(tracking.with_running_cost(move |time, controls| formula.at(Moment::at(time), [0.0; 2], controls)))
    }
}

/// A region of the mesh, by its name or its number.
fn region(item: &Item, mesh: &Mesh) -> Result<String, Error> {
    let name =
        item.integer::<u64>().map(|number| number.to_string()).or_else(|_| item.text().map(String::from))?;
    mesh.check_region(&name).at(&item.span).map(|()| name)
}
