//! What the columns and rows of a program stand for.

use tvp_symbolic::shared::Model;

/// A control, state, parameter or peak of the model, by its number among its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    Integer(usize),
    Continuous(usize),
    Parameter(usize),
    State(usize),
    Peak(usize),
}

/// A demand of the model, by its number among its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    Comparison(usize),
    /// A switching limit.
    Rule(usize),
    /// An entry of `[admissible]`.
    Requirement(usize),
}

/// The role of a binary column that says on which side of a kink or a jump its argument lies.
pub const SIDE: &str = "side";

#[derive(Debug, Clone, Copy)]
pub struct ColumnLabel {
    /// The variable that it is, or that it was made for.
    pub owner: Option<Variable>,
    /// What it is beside its owner, as in `start`. It is empty for the variable itself.
    pub role: &'static str,
    /// For a state, the border.
    pub cell: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct RowLabel {
    pub purpose: Purpose,
    pub cell: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Demand(Source),
    /// It gives this column its meaning.
    Definition(usize),
}

impl Variable {
    pub fn name(self, model: &Model) -> &str {
        match self {
            Self::Integer(k) => &model.names.integer_controls[k],
            Self::Continuous(k) => &model.names.continuous_controls[k],
            Self::Parameter(k) => &model.names.unknown_parameters[k],
            Self::State(k) => &model.states[k].name,
            Self::Peak(k) => &model.peaks[k].name,
        }
    }
}

impl ColumnLabel {
    pub fn is_a_continuous_control(&self) -> bool {
        matches!((self.owner, self.role), (Some(Variable::Continuous(_)), ""))
    }

    /// Such as `power[3]` or `on.start[3]`.
    pub fn name(&self, model: &Model) -> String {
        match (self.owner, self.role) {
            (Some(owner @ Variable::Parameter(_)), "") => owner.name(model).into(),
            (Some(owner), "") => format!("{}[{}]", owner.name(model), self.cell),
            (Some(owner), role) => format!("{}.{role}[{}]", owner.name(model), self.cell),
            (None, role) => format!("{role}[{}]", self.cell),
        }
    }
}

impl RowLabel {
    /// Such as `balance[3]`, `on.min_up[3]` or `define.charge[3]`. `links` has the name of each comparison.
    pub fn name(&self, model: &Model, links: &[String], columns: &[ColumnLabel]) -> String {
        let stem = match self.purpose {
            Purpose::Definition(column) => return format!("define.{}", columns[column].name(model)),
            Purpose::Demand(Source::Comparison(k)) => links[k].clone(),
            Purpose::Demand(Source::Requirement(k)) => format!("admissible.{}", k + 1),
            Purpose::Demand(Source::Rule(k)) => {
                let rule = &model.problem.limits().rules()[k];
                let owner =
                    rule.control.map_or("switching", |control| &model.names.integer_controls[control]);
                format!("{owner}.{}", rule.limit.key())
            }
        };
        format!("{stem}[{}]", self.cell)
    }
}

/// The name of each comparison. The links of a chain get `.1`, `.2` and so on.
pub fn link_names(model: &Model) -> Vec<String> {
    let chains = model.comparisons.chunk_by(|a, b| a.constraint.name == b.constraint.name);
    let names = chains.flat_map(|chain| {
        let name = &chain[0].constraint.name;
        (1..=chain.len())
            .map(move |link| if chain.len() == 1 { name.clone() } else { format!("{name}.{link}") })
    });
    names.collect()
}
