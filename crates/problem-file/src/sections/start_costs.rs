//! A `start_cost` that depends on the time down before the start.

use tvp::Grid;
use tvp_symbolic::shared::{NEAR_A_THRESHOLD, StartStep};

use super::not_negative;
use crate::{Error, document::Item, error::At, scope::Scope};

const MAX_ENTRIES: usize = 20;

/// The fee of any start, and what longer times down add to it. `grid` is `None` for a free end time.
pub(super) fn start_cost(
    item: &Item,
    scope: &mut Scope,
    grid: Option<&Grid>,
) -> Result<(f64, Vec<StartStep>), Error> {
    let Ok(entries) = item.list() else { return Ok((not_negative(scope, item)?, Vec::new())) };
    let grid = grid.ok_or_else(|| {
        Error::invalid("start costs by the time down do not go with a free end time").at(&item.span)
    })?;
    Error::check_count("entries of a start cost", entries.len(), MAX_ENTRIES).at(&item.span)?;
    let (mut fee, mut steps, mut latest) = (None, Vec::new(), [0.0; 2]);
    for entry in entries {
        let section = entry.section(&["after", "cost"])?;
        let (after, cost) =
            (not_negative(scope, section.require("after")?)?, not_negative(scope, section.require("cost")?)?);
        if after < latest[0] {
            return Err(Error::invalid(format!("`after` must rise, but {after} follows {}", latest[0]))
                .at(&entry.span));
        }
        let cells = after / grid.step();
        if fee.is_none() || cells <= NEAR_A_THRESHOLD {
            fee = Some(cost);
        } else if cost != latest[1] {
            steps.push(StartStep { cells, extra: cost - latest[1] });
        }
        latest = [after, cost];
    }
    Ok((fee.ok_or_else(|| item.expected("entries such as { after = 0, cost = 40 }"))?, steps))
}
