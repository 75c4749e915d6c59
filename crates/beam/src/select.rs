//! Keeps the best of the merged children.

use crate::{merge::Contender, prices::least};

/// Each class holds the nodes that have used equally many switches and starts.
#[derive(Default)]
pub(crate) struct Selector {
    classes: Vec<Vec<Contender>>,
    rest: Vec<Contender>,
}

impl Selector {
    /// Keeps `width` survivors, and returns the least estimate of the others.
    ///
    /// The tangent cannot tell what a switch that is still to spare is worth, so nodes that spent theirs
    /// early would crowd out the rest. The classes therefore share half of the places evenly.
    pub fn keep(&mut self, survivors: &mut Vec<Contender>, width: usize) -> f64 {
        if survivors.len() <= width {
            return f64::INFINITY;
        }
        let events = survivors.iter().map(|survivor| survivor.events as usize);
        let (fewest, most) =
            events.fold((usize::MAX, 0), |range, events| (range.0.min(events), range.1.max(events)));
        let classes = most - fewest + 1;
        let places = if classes > 1 { width / 2 / classes } else { 0 };
        self.rest.clear();
        if places == 0 {
            std::mem::swap(survivors, &mut self.rest);
        } else {
            self.classes.resize_with(classes.max(self.classes.len()), Vec::new);
            survivors
                .drain(..)
                .for_each(|survivor| self.classes[survivor.events as usize - fewest].push(survivor));
            for class in &mut self.classes[..classes] {
                let (best, others) = split_best(class, places);
                survivors.extend_from_slice(best);
                self.rest.extend_from_slice(others);
                class.clear();
            }
        }
        let (best, others) = split_best(&mut self.rest, width - survivors.len());
        survivors.extend_from_slice(best);
        least(others.iter().map(|survivor| survivor.estimate))
    }
}

/// The `count` best, and the others.
fn split_best(survivors: &mut [Contender], count: usize) -> (&[Contender], &[Contender]) {
    if count < survivors.len() {
        survivors.select_nth_unstable_by(count, |a, b| a.rank.total_cmp(&b.rank));
    }
    survivors.split_at(count.min(survivors.len()))
}
