//! The non-linear program of a problem's continuous unknowns, by direct multiple shooting (Bock and Plitt, 1984).
//!
//! This crate serves the other crates of tvp, and is outside the stability promise.
//!
//! # The program
//!
//! Each cell k has some *modes*. A mode m is an admissible value with continuous controls vₖₘ of its own, and with a weight
//! αₖₘ. The state xₖ at each border is an unknown too, and it carries the parameters p along. The integrator takes a state
//! through a cell under one mode, which gives the next state f, the cost ℓ and the constraints' rows g:
//!
//! ```text
//! minimise    Σₖ Σₘ αₖₘ·ℓₖₘ(xₖ, vₖₘ) + Σₖ (ρ⁻ᵀs⁻ₖ + ρ⁺ᵀs⁺ₖ)
//! subject to  x₀ = (initial state at p, p)                     multiplier λ₀
//!             Σₘ αₖₘ·fₖₘ(xₖ, vₖₘ) − xₖ₊₁ = 0                   the defects, with the costates λₖ₊₁
//!             Σₘ αₖₘ·gₖₘ(xₖ, vₖₘ) + s⁻ₖ − s⁺ₖ = 0              the rows, with the multipliers yₖ
//!             Σₘ αₖₘ = 1,  α ≥ 0,  s⁻ ≥ 0,  s⁺ ≥ 0,  v and p within their ranges
//! ```
//!
//! With several modes in a cell, this is the outer convexification of the problem (Sager, 2005). With one, it is the
//! problem with its integers fixed. The rows are elastic: the slack s⁺ breaks a row at the penalty ρ⁺, and s⁻ has the same
//! penalty for an equality and none otherwise. So the program always has a solution, and soft constraints need nothing new.
//!
//! # Its KKT system
//!
//! Let w be all variables of the cells, c(w) the defects, and b(w) ≥ 0 all bounds, with duals z. The rows' slacks count among
//! those bounds. With the Lagrangian L and the barrier parameter μ, the interior-point method
//! follows the solutions of
//!
//! ```text
//! ∇L = 0,    c(w) = 0,    g(w) + s⁻ − s⁺ = 0,    bᵢ(w)·zᵢ = μ
//! ```
//!
//! as μ goes to 0. A Newton step eliminates z, the slacks and y, and is left with
//!
//! ```text
//! ⎡ H + Bᵀ(Z/b)B + GᵀDG + δI   Cᵀ ⎤ ⎡ Δw ⎤     ⎡ ∇ℓ − Bᵀ(μ/b) + Gᵀŷ ⎤
//! ⎣ C                          0  ⎦ ⎣ λ  ⎦ = − ⎣ c                  ⎦
//! ```
//!
//! Here H is the exact Hessian of L, and B, C and G are the Jacobians of b, c and g. A row's next multiplier is ŷ + D·G·Δw, and δ is
//! the inertia correction. The matrix has one block for each cell, so a Riccati recursion solves it in
//! time linear in the cells.
//!
//! Kinks are rounded off over a width that goes to 0 with μ.

#![allow(missing_docs, reason = "nothing here is for users")]

mod discretisation;
mod error;
mod interior_point;
mod memory;
mod ranges;
mod riccati;
mod rows;
mod simulator;
mod state_guess;
#[cfg(test)]
mod test_model;
mod trajectory;
mod vector;

/// What the crates of tvp share. It may change in any release.
#[doc(hidden)]
pub mod shared {
    pub use crate::{
        discretisation::Discretisation,
        error::{Error, Stop},
        interior_point::{CostToGo, Ending, InteriorPoint, Options, Outcome, Persistence},
        memory::bytes_needed,
        rows::Row,
        simulator::Simulator,
        trajectory::{Mode, Trajectory},
    };

    pub mod riccati {
        pub use crate::riccati::*;
    }

    pub mod vector {
        pub use crate::vector::*;
    }

    pub use crate::interior_point::rules;
}
