//! The paper's two problems.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use tvp::{Cost, Problem};
use tvp_models_ode::{Lvm, OdeCost};
use tvp_models_pde::{Heat, PdeCost};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Name {
    Lvm,
    Heat,
}

pub enum Model {
    Lvm(Box<OdeCost<Lvm>>),
    Heat(Box<PdeCost>),
}

impl Name {
    pub fn key(self) -> &'static str {
        match self {
            Self::Lvm => "lvm",
            Self::Heat => "heat",
        }
    }

    pub fn title(self) -> String {
        format!("({})", self.key().to_uppercase())
    }

    pub fn build(self, cells: usize) -> Result<(Problem, Model)> {
        Ok(match self {
            Self::Lvm => {
                Lvm::default().build(cells).map(|(problem, cost)| (problem, Model::Lvm(Box::new(cost))))?
            }
            Self::Heat => {
                Heat::default().build(cells).map(|(problem, cost)| (problem, Model::Heat(Box::new(cost))))?
            }
        })
    }
}

impl Model {
    pub fn cost(&self) -> &dyn Cost {
        match self {
            Self::Lvm(cost) => &**cost,
            Self::Heat(cost) => &**cost,
        }
    }
}
