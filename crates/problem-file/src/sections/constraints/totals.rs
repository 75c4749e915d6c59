//! Constraints with a `total`, which are tested at the end of each period.

use tvp::{Constraint, Relation, Span};
use tvp_symbolic::shared::{Graph, Id, Input, Periods, Total, Uses};

use super::{Comparisons, Written};
use crate::{
    Error,
    error::tidy,
    scope::Scope,
    sections::{Horizon, periods::periods},
};

impl Comparisons {
    /// Adds each link of a chain with these sides.
    pub(super) fn push_with_totals(
        &mut self,
        mut constraint: Constraint,
        sides: &[Id],
        written: &Written,
        scope: &mut Scope,
        horizon: &Horizon,
    ) -> Result<(), Error> {
        let (periods, is_cut_short) = periods_of_totals(constraint.span, written, scope, horizon)?;
        let sides = self.with_totals(&constraint.name, sides, &periods, scope);
        for (pair, &relation) in sides.windows(2).zip(written.relations) {
            let pair = [pair[0], pair[1]];
            let cap = cap_of_a_total(pair, &mut scope.expressions.graph);
            let is_a_demand = is_cut_short && cap.is_some_and(|cap| cap != relation);
            // A later horizon will have the rest of that period, in which it can still be met.
            let is_left_open = is_a_demand && horizon.cells_passed() > 0;
            if is_a_demand && !is_left_open {
                scope.notes.insert(format!(
                    "the last period of {} is cut short, but must have its whole total",
                    written.what
                ));
            }
            constraint.relation = relation;
            test_at_ends(
                &mut constraint,
                &periods.borders[..periods.borders.len() - usize::from(is_left_open)],
                horizon,
            );
            self.push(constraint.clone(), pair, scope);
            if let Some(cap) = cap.filter(|_| is_left_open && relation == Relation::Equal) {
                (constraint.relation, constraint.span, constraint.earlier_cells) =
                    (cap, Span::End, Vec::new());
                self.push(constraint.clone(), pair, scope);
            }
        }
        Ok(())
    }

    /// The sides with a total of these periods for each integrand in them.
    fn with_totals(&mut self, name: &str, sides: &[Id], periods: &Periods, scope: &mut Scope) -> Vec<Id> {
        let (integrands, first) = (&scope.integrands, self.totals.len());
        let replace = &mut |graph: &mut Graph, input| {
            let Input::Total(k) = input else { return None };
            let name = format!("total {} of {name}", self.totals.len() - first + 1);
            self.totals.push(Total { name, integrand: integrands[k], periods: periods.clone(), before: 0.0 });
            Some(graph.input(Input::Total(self.totals.len() - 1)))
        };
        scope.expressions.graph.substituted(sides, Uses::TOTALS, replace)
    }
}

/// Also says whether the horizon's end cuts the last one short.
fn periods_of_totals(
    span: Span,
    written: &Written,
    scope: &mut Scope,
    horizon: &Horizon,
) -> Result<(Periods, bool), Error> {
    let (section, mut window) = (written.section, span.cells(&horizon.so_far));
    if span.is_instant() {
        section.forbid(&["period"], "does not go with `at`")?;
        window.start = 0;
    }
    if horizon.free.is_some() && span != Span::End {
        section.forbid(&["from", "to", "at"], "of a `total` does not go with a free end time")?;
    }
    let whole = [window.start, window.end].map(|border| tidy(horizon.so_far.border(border)));
    if matches!(span, Span::Window { from, to } if [tidy(from), tidy(to)] != whole) {
        scope.notes.insert(format!(
            "the total of {} is over whole cells, from {} to {}",
            written.what, whole[0], whole[1]
        ));
    }
    let is_open = section.get("to").is_none_or(|to| to.text().ok() == Some("end"));
    periods(section, window, written.what, scope, horizon)
        .map(|(periods, is_cut_short)| (periods, is_cut_short && is_open))
}

/// The relation that holds while the totals are 0, and so only caps them. `None` if both do. Where that depends on more
/// than numbers, the side with a total is taken for the smaller.
fn cap_of_a_total(sides: [Id; 2], graph: &mut Graph) -> Option<Relation> {
    let at_first = graph.substituted(&sides, Uses::TOTALS, &mut |graph, _| Some(graph.constant(0.0)));
    let is_left_smaller = match graph.as_constant(at_first[0]).zip(graph.as_constant(at_first[1])) {
        Some((left, right)) if left == right => return None,
        Some((left, right)) => left < right,
        None => graph.uses(sides[0]).any_of(Uses::TOTALS),
    };
    Some(if is_left_smaller { Relation::AtMost } else { Relation::AtLeast })
}

/// Has a constraint tested at each of these borders but the first.
fn test_at_ends(constraint: &mut Constraint, borders: &[usize], horizon: &Horizon) {
    constraint.earlier_cells = borders.iter().skip(1).map(|border| border - 1).collect();
    constraint.span = match constraint.earlier_cells.pop().map_or(0, |cell| cell + 1) {
        border if border == horizon.grid.cells() => Span::End,
        border => Span::At(horizon.grid.border(border)),
    };
}
