//! Where the joint table is too large: one control at a time, with the others fixed.

use tvp::Problem;

use crate::{Error, Scope, Settings, Subproblem, exact::Exact, groups::Groups, limited::Graph, watch::Watch};

#[derive(Clone)]
pub(crate) struct Blocks {
    /// The cost of each cell and value of the whole problem.
    pub costs: Vec<f64>,
    blocks: Vec<Block>,
}

/// One control, or two where neither can change alone.
#[derive(Clone)]
struct Block {
    controls: Vec<usize>,
    /// Each value's index among the block's own values.
    own: Vec<u32>,
    /// The values, grouped by all other controls.
    rest: Groups,
    exact: Exact,
}

impl Blocks {
    pub fn new(problem: &Problem, settings: &Settings, stop: &dyn Fn() -> bool) -> Result<Self, Error> {
        let set = problem.set();
        let spare = settings.spare(8 * set.count() as u128 * problem.grid().cells() as u128)?;
        let can_change =
            |controls: &[usize]| Groups::new(set, |k| !controls.contains(&k)).members.len() < set.count();
        let alone: Vec<bool> = (0..set.dimension()).map(|k| can_change(&[k])).collect();
        let mut all: Vec<Vec<usize>> = Vec::new();
        for k in 0..set.dimension() {
            let pairs = (0..k).filter(|&j| !alone[j] && !alone[k]).map(|j| vec![j, k]);
            all.extend(pairs.filter(|pair| can_change(pair)));
        }
        let singles: Vec<usize> =
            (0..set.dimension()).filter(|k| all.iter().all(|pair| !pair.contains(k))).collect();
        all.extend(singles.into_iter().map(|k| vec![k]));
        let share = Settings { memory_limit: spare / all.len(), ..settings.clone() };
        let blocks = all.into_iter().map(|controls| Block::new(problem, controls, &share, stop));
        Ok(Self { costs: Vec::new(), blocks: blocks.collect::<Result<_, _>>()? })
    }

    pub fn moves_per_cell(&self) -> u64 {
        self.blocks.iter().map(|block| 2 * block.exact.moves_per_cell() + block.own.len() as u64 / 4).sum()
    }

    /// Improves a feasible control block by block. Those that gain most alone get the budget first.
    pub fn solve(
        &mut self,
        problem: &Problem,
        subproblem: &Subproblem,
        budget: u64,
        indices: &mut [u32],
        watch: &mut Watch,
    ) -> Result<(), Error> {
        let mut task = Task {
            problem,
            costs: &self.costs,
            weights: subproblem.weights,
            is_priced: true,
            budget,
            meets_limits: true,
        };
        let mut gains = Vec::new();
        for (position, block) in self.blocks.iter_mut().enumerate() {
            indices.copy_from_slice(subproblem.current.indices());
            block.solve(&task, None, indices, watch)?;
            gains.push((position, subproblem.compare(problem, indices).decrease));
        }
        gains.sort_by(|a, b| b.1.total_cmp(&a.1));
        indices.copy_from_slice(subproblem.current.indices());
        for (position, _) in gains.into_iter().filter(|gain| gain.1 > 0.0) {
            self.blocks[position].solve(&task, None, indices, watch)?;
            task.budget = budget.saturating_sub(subproblem.compare(problem, indices).distance);
        }
        Ok(())
    }

    /// Makes one block after another feasible, each with the earlier ones fixed and the later ones
    /// free, in several orders. Returns `Some(false)` if one block has no feasible control even so,
    /// and `None` if no order succeeds.
    pub fn repair(
        &mut self,
        problem: &Problem,
        indices: &mut [u32],
        watch: &mut Watch,
    ) -> Result<Option<bool>, Error> {
        let task = Task {
            problem,
            costs: &self.costs,
            weights: None,
            is_priced: false,
            budget: u64::MAX,
            meets_limits: false,
        };
        let (given, count) = (indices.to_vec(), self.blocks.len());
        'orders: for first in 0..count {
            indices.copy_from_slice(&given);
            let mut settled: Vec<usize> = Vec::new();
            for position in 0..count {
                let block = &mut self.blocks[(first + position) % count];
                let fixed =
                    Groups::new(problem.set(), |k| settled.contains(&k) && !block.controls.contains(&k));
                if !block.solve(&task, Some(&fixed), indices, watch)? {
                    if position == 0 && block.exact.scope() == Scope::Exact {
                        return Ok(Some(false));
                    }
                    continue 'orders;
                }
                settled.extend(&block.controls);
            }
            return Ok(Some(true));
        }
        Ok(None)
    }
}

struct Task<'a> {
    problem: &'a Problem,
    costs: &'a [f64],
    weights: Option<&'a [f64]>,
    is_priced: bool,
    budget: u64,
    meets_limits: bool,
}

impl Block {
    fn new(
        problem: &Problem,
        controls: Vec<usize>,
        settings: &Settings,
        stop: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        let set = problem.set();
        let own = Groups::new(set, |k| controls.contains(&k));
        let part = own.problem(problem)?;
        settings.spare(Exact::fixed_bytes(&part))?;
        let exact = Exact::new(&part, Some(Graph::finest(&part, true, settings, stop)?), settings)?;
        Ok(Self { rest: Groups::new(set, |k| !controls.contains(&k)), controls, own: own.group_of, exact })
    }

    /// Solves for this block with the controls of `fixed` held, or else all others. Changes `indices`
    /// and returns `true` if there is a solution.
    fn solve(
        &mut self,
        task: &Task,
        fixed: Option<&Groups>,
        indices: &mut [u32],
        watch: &mut Watch,
    ) -> Result<bool, Error> {
        let (problem, fixed) = (task.problem, fixed.unwrap_or(&self.rest));
        let (set, instance) = (problem.set(), &mut self.exact.instance);
        let values = instance.geometry.values;
        let mut completions = vec![0; indices.len() * values];
        instance.costs.clear();
        instance.costs.resize(completions.len(), f64::INFINITY);
        instance.foreign_jumps.clear();
        for (cell, &index) in indices.iter().enumerate() {
            for &member in &fixed.members[fixed.group_of[index as usize] as usize] {
                let (entry, cost) = (
                    cell * values + self.own[member as usize] as usize,
                    task.costs[cell * set.count() + member as usize],
                );
                if cost < instance.costs[entry] {
                    (instance.costs[entry], completions[entry]) = (cost, member);
                }
            }
            let earlier = cell.checked_sub(1).or(problem.limits().is_cyclic().then(|| indices.len() - 1));
            let old = |k: usize| match earlier {
                Some(earlier) => set[indices[earlier]][k],
                None => problem.limits().before(k).map_or(set[index][k], tvp::Before::value),
            };
            let jumps = fixed
                .controls
                .iter()
                .map(|&k| problem.price(k).weight * f64::from(old(k).abs_diff(set[index][k])));
            let changes = fixed.controls.iter().any(|&k| old(k) != set[index][k]);
            instance.foreign_jumps.push(changes.then(|| problem.norm().of(jumps)));
        }
        instance.current = indices.iter().map(|&index| self.own[index as usize]).collect();
        instance.weights = task.weights.unwrap_or_default().to_vec();
        let mut chosen = vec![0; indices.len()];
        self.exact.load(task.is_priced, task.meets_limits, task.budget)?;
        let is_found = self.exact.solve(task.budget, &mut chosen, watch)?;
        if is_found {
            for (cell, (index, own)) in indices.iter_mut().zip(chosen).enumerate() {
                *index = completions[cell * values + own as usize];
            }
        }
        Ok(is_found)
    }
}
