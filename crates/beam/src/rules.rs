//! The limits and the price of switching, as the search follows them.

use tvp::{Limit, Norm, Problem};
use tvp_bellman::Transitions;

use crate::Error;

/// The most entries in one table for all controls. Finding that there are more takes milliseconds.
const MOST_JOINT_ENTRIES: usize = 40_000;
/// The most entries of that table times cells: a backward pass over them takes about 50 ms.
const MOST_JOINT_WORK: usize = 40_000_000;
/// The same for the table of one control, without which there is no search.
const MOST_SINGLE_ENTRIES: usize = 2_000_000;
const MOST_SINGLE_WORK: usize = 500_000_000;

/// One automaton for all controls where that is small, and else one for each.
pub(crate) struct Rules {
    pub automata: Vec<Transitions>,
    /// Whether the automata's prices add up to the true price of a jump, and nothing else needs its length.
    /// They never add up to more.
    pub has_exact_jumps: bool,
    /// The limit on all switches together, where no automaton follows it.
    pub most_switches: Option<u32>,
    /// For each automaton and state.
    pub usage: Vec<Vec<Usage>>,
    /// For each value and automaton: the position of its level among those of all automata.
    pub level_positions: Vec<u32>,
}

impl Rules {
    /// The automata have at most `most_states` states in all.
    pub fn new(problem: &Problem, most_states: usize) -> Result<Self, Error> {
        let (cells, dimension, beta) = (problem.grid().cells(), problem.set().dimension(), problem.beta());
        let rules = problem.limits().rules();
        let is_limited = |control: usize| {
            rules.iter().any(|rule| {
                rule.control.is_none_or(|own| own == control)
                    && !matches!(rule.limit, Limit::Window { .. } | Limit::Exclusion(_))
            })
        };
        let followed: Vec<usize> =
            (0..dimension).filter(|&control| is_priced(problem, control) || is_limited(control)).collect();
        let exact = |automata: Vec<Transitions>| Self {
            usage: usage(&automata),
            level_positions: level_positions(&automata, problem.set().count()),
            automata,
            has_exact_jumps: true,
            most_switches: None,
        };
        if followed.is_empty() {
            return Ok(exact(Vec::new()));
        }
        let most_entries = match dimension {
            1 => MOST_SINGLE_ENTRIES.min(MOST_SINGLE_WORK / cells),
            _ => MOST_JOINT_ENTRIES.min(MOST_JOINT_WORK / cells),
        };
        match Transitions::new(problem, &followed, beta, most_entries)? {
            Some(joint) if joint.states() <= most_states => Ok(exact(vec![joint])),
            _ => Self::one_by_one(problem, &followed, most_states),
        }
    }

    /// The number of limits on switches or starts.
    pub fn counts(&self) -> usize {
        self.automata.iter().map(|automaton| automaton.counts[0].len()).sum::<usize>()
            + usize::from(self.most_switches.is_some())
    }

    pub fn one_by_one(problem: &Problem, controls: &[usize], most_states: usize) -> Result<Self, Error> {
        let own_limits = problem.with_limits(problem.limits().filtered(|rule| rule.control.is_some()))?;
        let most_entries =
            MOST_SINGLE_ENTRIES.min(MOST_SINGLE_WORK / problem.grid().cells() / controls.len());
        // Hölder's inequality bounds the p-norm from below by the sum.
        let jump_price = problem.beta() * (controls.len() as f64).powf(problem.norm().p().recip() - 1.0);
        let mut automata = Vec::new();
        for &control in controls {
            // A cycle's automata can be made smaller, so each keeps to its share.
            let share = most_states / if problem.limits().is_cyclic() { controls.len() } else { 1 };
            match Transitions::finest(&own_limits, &[control], jump_price, [most_entries, share])? {
                Some(automaton) => automata.push(automaton),
                // A control with very many levels and no limits needs none.
                None if own_limits.limits().rules().iter().all(|rule| rule.control != Some(control)) => {}
                None => return Err(Error::TooLarge),
            }
        }
        if automata.iter().map(Transitions::states).sum::<usize>() > most_states {
            return Err(Error::TooLarge);
        }
        let most_switches = problem.limits().rules().iter().find_map(|rule| match rule.limit {
            Limit::MaxSwitches(most) if rule.control.is_none() => Some(most),
            _ => None,
        });
        Ok(Self {
            has_exact_jumps: most_switches.is_none()
                && (problem.dearest_step() == 0.0
                    || ((problem.beta() == 0.0 || problem.norm() == Norm::ONE)
                        && automata.len() == controls.len())),
            usage: usage(&automata),
            level_positions: level_positions(&automata, problem.set().count()),
            automata,
            most_switches,
        })
    }
}

fn is_priced(problem: &Problem, control: usize) -> bool {
    let price = problem.price(control);
    problem.beta() * price.weight > 0.0 || price.has_fees()
}

fn level_positions(automata: &[Transitions], values: usize) -> Vec<u32> {
    let mut positions = Vec::with_capacity(values * automata.len());
    for value in 0..values {
        let mut first_level = 0;
        for automaton in automata {
            positions.push(first_level + automaton.level_of[value]);
            first_level += automaton.levels as u32;
        }
    }
    positions
}

/// How much of the limits on switches and starts a node has used.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    pub events: u32,
    /// Summed over the limits: the arcs that each allowed at the start, over those that it still allows.
    pub scarcity: f32,
}

impl Usage {
    #[inline]
    pub fn of(used: u32, allowed: u32) -> Self {
        Self { events: used, scarcity: (allowed as f32 + 1.0) / ((allowed - used) as f32 + 1.0) }
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self { events: self.events + other.events, scarcity: self.scarcity + other.scarcity }
    }
}

fn usage(automata: &[Transitions]) -> Vec<Vec<Usage>> {
    let of_state = |counts: &Vec<(u32, u32)>| {
        counts.iter().fold(Usage::default(), |sum, &(used, allowed)| sum.plus(Usage::of(used, allowed)))
    };
    automata.iter().map(|automaton| automaton.counts.iter().map(of_state).collect()).collect()
}
