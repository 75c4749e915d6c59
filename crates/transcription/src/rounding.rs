//! A plan from the values of a relaxation, without any search.

use tvp_milp::shared::INTEGRALITY;
use tvp_symbolic::shared::{Model, Plan};

use crate::{repair::repair_each_control, transcription::Transcription};

#[derive(Clone, Copy)]
enum Rounding {
    /// To the next level above. That mostly keeps a plant feasible, since a unit that is on can give more.
    Up,
    /// Keeps each control's integral near the relaxed one, which suits a control that fills a store.
    SumUp,
}

/// It may break limits and constraints.
fn rounded(transcription: &Transcription, model: &Model, relaxed: &[f64], rounding: Rounding) -> Plan {
    let mut plan = transcription.plan(model, relaxed);
    for (control, levels) in model.integers.levels.iter().enumerate() {
        let cells = transcription.variables.integers.iter().map(|cell| cell[control].value(relaxed));
        for (values, level) in plan.integers.iter_mut().zip(round_to_levels(cells, levels, rounding)) {
            values[control] = level;
        }
    }
    plan
}

fn round_to_levels(
    values: impl Iterator<Item = f64>,
    levels: &[i32],
    rounding: Rounding,
) -> impl Iterator<Item = i32> {
    let mut owed = 0.0;
    values.map(move |value| {
        let miss = |&level: &i32| match rounding {
            Rounding::Up => (f64::from(level) < value - INTEGRALITY, (f64::from(level) - value).abs()),
            Rounding::SumUp => (false, (f64::from(level) - value - owed).abs()),
        };
        let nearer = |best: i32, level: &i32| if miss(level) < miss(&best) { *level } else { best };
        let level = levels.iter().fold(levels[0], nearer);
        owed += value - f64::from(level);
        level
    })
}

/// The plans that these roundings give, each repaired to keep the limits of its controls.
pub fn roundings(
    transcription: &Transcription,
    model: &Model,
    relaxed: &[f64],
) -> impl Iterator<Item = Plan> {
    [Rounding::Up, Rounding::SumUp].into_iter().map_while(|rounding| {
        let mut plan = rounded(transcription, model, relaxed, rounding);
        repair_each_control(model, &mut plan.integers).ok().map(|_| plan)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_rounding_covers_the_values_and_the_other_keeps_their_sum() {
        let round = |rounding| {
            Vec::from_iter(round_to_levels([0.8, 0.8, 0.8, 0.0, 3.6].into_iter(), &[4, 0, 2], rounding))
        };
        assert_eq!(round(Rounding::Up), [2, 2, 2, 0, 4]);
        assert_eq!(round(Rounding::SumUp), [0, 2, 0, 0, 4]);
    }
}
