//! What kind of program a model would make.

use tvp_symbolic::shared::{Model, Operation::*, Uses};

use super::expressions::{Evaluator, Step};

/// From the easiest to the hardest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// Or piecewise linear.
    Linear,
    /// Each curve has a continuous control in it, as fuel curves, losses and efficiencies do.
    CurvedInControls,
    /// A curve has none, as in dynamics that are not linear under any control.
    CurvedInStates,
    /// It has a free end time, or a continuous quantity in `floor`, `mod` or `atan2`.
    Other,
}

/// It goes by the expressions alone. That is quick to see, and nearly always says how a model can be transcribed.
pub fn form(model: &Model) -> Form {
    // For each step, whether it varies continuously.
    let (mut is_real, mut hardest) =
        (Vec::<bool>::new(), if model.stretch.is_some() { Form::Other } else { Form::Linear });
    for (mut step, id, _) in Evaluator::new(model, &model.outputs()).steps {
        let (reals, uses) = (
            Vec::from_iter(step.operands().iter().map(|&operand| is_real[operand])),
            model.expressions.graph.uses(id),
        );
        let curved =
            if uses.any_of(Uses::CONTINUOUS) { Form::CurvedInControls } else { Form::CurvedInStates };
        let has_real = reals.contains(&true);
        let (own, form) = match (step, &reals[..]) {
            (Step::Apply(Less | AtMost | Equal | Unequal | Greater | AtLeast | And | Or, _), _) => {
                (false, Form::Linear)
            }
            (Step::Apply(If, _), [_, branches @ ..]) => (branches.contains(&true), Form::Linear),
            (Step::Apply(Multiply, _), [true, true]) | (Step::Apply(Divide, _), [_, true]) => (true, curved),
            (
                Step::Apply(Add | Subtract | Negate | Multiply | Divide | Min | Max | Abs, _)
                | Step::FiniteOr(_),
                _,
            ) => (has_real, Form::Linear),
            (Step::Apply(Floor | Mod | Atan2, _), _) if has_real => (true, Form::Other),
            (Step::Apply(..), _) if has_real => (true, curved),
            (Step::Input(_), _) => (uses.any_of(Uses::STATES), Form::Linear),
            _ => (false, Form::Linear),
        };
        is_real.push(own);
        hardest = hardest.max(form);
    }
    hardest
}
