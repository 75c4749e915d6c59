//! A problem as plain data: its variables with their own domains, its rates, constraints and costs as one graph of
//! expressions, its series and its limits.
//!
//! The graph describes one cell, and is not unrolled over the horizon. A model is lowered to the
//! [`Cost`](tvp::Cost) that simulates it, and `tvp-transcription` makes a sparse program of it.
//!
//! This crate serves the other crates of tvp, and is outside the stability promise. To state a problem, use
//! `tvp-problem-file`.

#![allow(missing_docs, reason = "nothing here is for users")]

mod balance;
mod conditions;
mod cycle;
mod domain;
mod dynamics;
mod expression;
mod formula;
mod history;
mod integers;
mod lowering;
mod model;
mod plan;
mod readout;
mod refinement;
mod series;
mod smooth_model;
mod state_space;
mod tolerance;

/// What the crates of tvp share. It may change in any release.
#[doc(hidden)]
pub mod shared {
    pub use crate::{
        balance::Balance,
        conditions::ModelConditions,
        expression::{
            Aspect, Control, Equation, Graph, Id, Input, Layout, Lookup, Moment, Node, Operation, Past,
            Program, Reading, Stretch, Uses, When,
        },
        formula::{Expressions, Formula, Sampler},
        history::History,
        integers::IntegerDomain,
        lowering::{Lowered, check_tests_of_values},
        model::{
            Change, Comparison, Curve, Model, Names, Peak, Periods, StartCosts, StartStep, State, Term, Total,
        },
        plan::{Plan, Simulation},
        readout::{Definition, Excursion, Readout, Terms},
        series::Series,
        state_space::{NEAR_A_THRESHOLD, START_COST},
        tolerance::set_default_tolerances_on_outputs,
    };
    pub use tvp_models_ode::{Method, Quadrature};
}
