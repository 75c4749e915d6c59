//! Notes on what the integration steps cannot follow.

use tvp::Grid;
use tvp_symbolic::shared::{Id, Moment, Program};

use super::Scope;
use crate::{error::tidy, series};

impl Scope<'_> {
    /// Notes on what these integration steps are too long to follow.
    pub fn notes_on_steps(&self, steps: &Grid) -> Vec<String> {
        self.expressions
            .series
            .iter()
            .filter_map(|series| series::note_on_fine_rows(series, steps))
            .chain(self.note_on_jumps(steps))
            .collect()
    }

    fn note_on_jumps(&self, steps: &Grid) -> Option<String> {
        /// Jumps mostly repeat, so that the first steps show them, and the rest would only take time.
        const MOST_TESTS: usize = 1_000_000;
        /// A jump within this share of a step from its border is on it.
        const MARGIN: f64 = 1e-4;
        let jumps = &self.expressions.graph.jumps_in_time;
        let program = Program::new(&self.expressions.graph, &self.expressions.layout, jumps);
        let mut sides = [program.registers.clone(), program.registers.clone()];
        (0..steps.cells().min(MOST_TESTS.checked_div(jumps.len())?)).find_map(|step| {
            let (start, end) = (steps.border(step), steps.border(step + 1));
            for (registers, share) in sides.iter_mut().zip([MARGIN, 1.0 - MARGIN]) {
                program.run(registers, &self.expressions.layout, Moment::at(start + share * (end - start)), &[]);
            }
            let jump = program.outputs.iter().position(|&k| (sides[0][k] - sides[1][k]).abs() > 0.0)?;
            Some(format!(
                "{} jumps inside the integration step from t = {} to {}; such a jump acts at the nearer border",
                self.expressions.graph.label(jumps[jump])?,
                tidy(start),
                tidy(end)
            ))
        })
    }

    /// A note if a terminal cost has a jump right at the end.
    pub fn note_on_the_end(&self, terminal: Id, steps: &Grid) -> Option<String> {
        let program = Program::new(
            &self.expressions.graph,
            &self.expressions.layout,
            &self.expressions.graph.jumps_in(terminal),
        );
        let [at_end, inside] = [steps.end(), steps.end() - steps.step() / 2.0].map(|time| {
            let mut registers = program.registers.clone();
            program.run(&mut registers, &self.expressions.layout, Moment::at(time), &[]);
            registers
        });
        program.outputs.iter().any(|&k| (at_end[k] - inside[k]).abs() > 0.0).then(|| {
            format!("the terminal cost jumps at t = {}, and takes its value from just before", steps.end())
        })
    }
}
