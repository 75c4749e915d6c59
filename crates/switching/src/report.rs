use std::fmt;

use serde::{Deserialize, Serialize};
use tvp::{Evaluation, Rule};

use crate::{Condition, Descent};

/// What the optimality conditions say about a control.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// A necessary condition fails, and [`Report::descent`] lowers J.
    NotAMinimum,
    /// The necessary conditions hold, and [`Report::caveats`] say why no more follows.
    NecessaryConditionsHold,
    /// (SOEC) holds: a strict local minimum in L¹, with quadratic growth.
    StrictMinimum,
    /// A deciding number is within its tolerance of 0, or evaluating F does not confirm its sign.
    TooCloseToCall,
    /// It breaks a hard constraint, which [`Report::caveats`] name.
    BreaksConstraints,
}

/// A reason why (SOEC) would not prove a local minimum.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Caveat {
    /// With several controls and p = 1 or ∞, other sequences of values have the same variation.
    NormNotStrictlyConvex,
    /// With β = 0, new arcs cost nothing.
    FreeSwitching,
    /// The control jumps from its values before the start.
    JumpAtStart,
    /// This limit holds a switch in place.
    ActiveLimit(Rule),
    /// The limits forbid a move that would otherwise gain.
    BlockedDescent,
    /// The constraint with this name is active, which the paper's theorems do not cover.
    ActiveConstraint(String),
    /// The constraint with this name, which is on the controls alone, keeps a switch from moving.
    HeldByConstraint(String),
    /// Off the grid, the control breaks the constraint with this name.
    BrokenConstraint(String),
    /// With a weight of 0, new arcs of that control cost nothing.
    FreeControl,
    /// Starts or stops have fees, which the paper's theorems do not cover.
    Fees,
    /// The horizon is cyclic, which they do not cover either.
    Cyclic,
    /// The set is partial, so only the values in it were tried.
    PartialSet,
}

/// The conditions at one switch.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Switch {
    /// The time tⱼ.
    pub time: f64,
    /// The value before it.
    pub from: Vec<i32>,
    /// The value after it.
    pub to: Vec<i32>,
    /// μⱼᵀ∇F(u)(tⱼ), the derivative of F by tⱼ. If it is positive, the switch should come earlier.
    /// With active constraints, it is the derivative of the Lagrangian.
    pub residual: f64,
    /// The residual that counts as 0.
    pub residual_tolerance: f64,
    /// Whether j is in the paper's set J: the jump passes an admissible value on its straight way.
    pub passes_values: bool,
    /// μⱼᵀ(∇F(u))′(tⱼ). If it is negative, a jump that passes values gains by splitting.
    pub slope: f64,
    /// The slope that counts as 0.
    pub slope_tolerance: f64,
}

/// An eigenvalue of 𝔽.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Eigenvalue {
    /// The eigenvalue.
    pub value: f64,
    /// The size that counts as 0.
    pub tolerance: f64,
}

/// The result of [`check`](crate::check). It displays as a short table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The verdict.
    pub verdict: Verdict,
    /// Why the verdict can be no stronger than that the necessary conditions hold.
    pub caveats: Vec<Caveat>,
    /// The control's objective.
    pub evaluation: Evaluation,
    /// The Euclidean norm of the residuals.
    pub stationarity: f64,
    /// The switches of the minimal representation.
    pub switches: Vec<Switch>,
    /// The eigenvalues of 𝔽, or with active constraints of the Lagrangian's Hessian, in ascending order.
    pub eigenvalues: Vec<Eigenvalue>,
    /// How to do better, if the control is no minimum.
    pub descent: Option<Descent>,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotAMinimum => "not a local minimum",
            Self::NecessaryConditionsHold => "the necessary conditions hold",
            Self::StrictMinimum => "a strict local minimum, with quadratic growth",
            Self::TooCloseToCall => "too close to call",
            Self::BreaksConstraints => "it breaks a constraint",
        })
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NormNotStrictlyConvex => {
                f.write_str("for p = 1 or ∞, the test covers this sequence of values only")
            }
            Self::FreeSwitching => f.write_str("for β = 0, the test covers this sequence of values only"),
Self::FreeControl => f.write_str("for a weight of 0, the test covers this sequence of values only"),
Self::Fees => f.write_str("with start or stop costs, the necessary conditions apply as they are, but the theorem of sufficiency assumes TVₚ alone"),
Self::Cyclic => f.write_str("in a cycle, the necessary conditions also cover a jump at the start, but the theorem of sufficiency does not"),
            Self::PartialSet => f.write_str("the values are too many to list, so only those that the control uses were tried"),
            Self::JumpAtStart => f.write_str("the theorem does not cover a jump at the start"),
            Self::ActiveLimit(rule) => write!(f, "{rule} is active, so residuals need not vanish"),
            Self::BlockedDescent => {
                f.write_str("the limits or the constraints forbid a move that would gain")
            }
            Self::ActiveConstraint(name) => write!(
                f,
                "the constraint `{name}` is active: residuals and eigenvalues are the Lagrangian's, and the theorems do not apply"
            ),
            Self::HeldByConstraint(name) => {
                write!(f, "the constraint `{name}` holds a switch in place, so residuals need not vanish")
            }
            Self::BrokenConstraint(name) => write!(
                f,
                "with free switching times and finer integration, the constraint `{name}` is broken"
            ),
        }
    }
}

impl fmt::Display for Descent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (old, new) = (self.from.times(), self.to.times());
        if let Some((arc, (_, index))) = self.from.arcs().enumerate().find(|(_, (span, _))| span.is_empty()) {
            write!(
                f,
                "stop at {:?} from t = {:.6} to {:.6}",
                &self.from.set()[index],
                new[arc],
                new[arc + 1]
            )?;
        } else if let Some((switch, _)) =
            self.direction.iter().enumerate().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        {
            write!(
                f,
                "move switch {} from t = {:.6} to {:.6}",
                switch + 1,
                old[switch + 1],
                new[switch + 1]
            )?;
            if self.direction.iter().filter(|&&change| change != 0.0).count() > 1 {
                f.write_str(", and the others along the direction")?;
            }
        }
        let number = match self.condition {
            Condition::Stationarity => 1,
            Condition::NoSplit => 2,
            Condition::Curvature => 3,
        };
        write!(f, ": F falls by {:.3e}, against (SONC) {number}", self.decrease)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "verdict: {}", self.verdict)?;
        self.descent.iter().try_for_each(|descent| writeln!(f, "  {descent}"))?;
        self.caveats.iter().try_for_each(|caveat| writeln!(f, "  {caveat}"))?;
        if self.switches.is_empty() {
            return write!(f, "the control has no switches");
        }
        writeln!(f, "switch           time    residual  tolerance       slope  in J  jump")?;
        for (number, switch) in (1..).zip(&self.switches) {
            let Switch { time, from, to, residual, residual_tolerance, slope, .. } = switch;
            let passes = if switch.passes_values { "yes" } else { "no" };
            writeln!(
                f,
                "{number:6} {time:14.7} {residual:11.2e} {residual_tolerance:10.1e} {slope:11.3e} {passes:>5}  {from:?} → {to:?}"
            )?;
        }
        f.write_str("eigenvalues:")?;
        self.eigenvalues.iter().try_for_each(|eigenvalue| write!(f, " {:.3e}", eigenvalue.value))?;
        self.eigenvalues
            .iter()
            .take(1)
            .try_for_each(|least| write!(f, " (the least ± {:.1e})", least.tolerance))
    }
}
