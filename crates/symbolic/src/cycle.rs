//! A cycle cut open, for a search that goes forwards in time and so must know the past at the start.

use tvp::{Constraint, Relation, Span};

use crate::{
    expression::{Aspect, Control, Input, Layout, Past, Uses},
    history::History,
    model::{Comparison, Model},
};

impl Model {
    /// The same without a cycle. Each earlier value of a continuous control is a further unknown parameter, after the
    /// model's own, and the plan must end on it. It must also end on the integers of `history`, where that has them.
    pub fn cut_open(&self, history: &History) -> Self {
        let mut model = Self { is_cyclic: false, history: history.clone(), ..self.clone() };
        let lags = self
            .reaches()
            .into_iter()
            .flat_map(|(control, cells)| (1..=cells).map(move |lag| (control, lag)));
        let lags: Vec<(Control, usize)> = lags.collect();
        for &(control, lag) in &lags {
            if let Control::Continuous(k) = control {
                model.history.parameters.insert((control, lag), model.unknowns.parameters.len());
                model.unknowns.parameters.push(self.unknowns.controls[k]);
            }
        }
        let (own_states, added, expressions) =
            (self.states.len(), model.history.parameters.len(), &mut model.expressions);
        expressions.graph.insert_states(own_states + self.unknowns.parameters.len(), added, Uses::PARAMETERS);
        expressions.layout = Layout::new(
            expressions.layout.states.len() + added,
            expressions.layout.controls.len(),
            expressions.series.len(),
        );
        for (control, lag) in lags {
            let graph = &mut expressions.graph;
            let past = match (model.history.parameters.get(&(control, lag)), history.value(control, lag)) {
                (Some(&parameter), _) => graph.input(Input::State(own_states + parameter)),
                (_, Some(value)) => graph.constant(value),
                _ => continue,
            };
            let at_the_end = graph.input(match control {
                _ if lag > 1 => Input::Past(Past { control, aspect: Aspect::Value, lag: lag as u32 - 1 }),
                Control::Integer(k) => Input::Control(k),
                Control::Continuous(k) => Input::State(own_states + model.unknowns.parameters.len() + k),
            });
            let constraint = Constraint::new("the cycle", Relation::Equal).with_span(Span::End);
            model.comparisons.push(Comparison { constraint, sides: [at_the_end, past] });
        }
        model
    }
}
