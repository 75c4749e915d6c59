//! The parts of a program that share no row.

use crate::Program;

/// A part, and the numbers that its columns and rows have in the whole.
#[derive(Default)]
pub struct Component {
    pub program: Program,
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
}

/// The connected components, the largest last. They have no offset, and rows without terms are left out.
pub fn components(program: &Program) -> Vec<Component> {
    let mut parents: Vec<usize> = (0..program.columns().len()).collect();
    for pair in program.rows().flat_map(|row| row.terms.windows(2)) {
        let (first, second) = (root(&mut parents, pair[0].0), root(&mut parents, pair[1].0));
        parents[first.max(second)] = first.min(second);
    }
    // For each column, its component and its number there. A root comes before the other columns of its component.
    let (mut components, mut places) = (Vec::<Component>::new(), Vec::<(usize, usize)>::new());
    for (number, &column) in program.columns().iter().enumerate() {
        let position = places.get(root(&mut parents, number)).map_or(components.len(), |place| place.0);
        components.resize_with(components.len().max(position + 1), Component::default);
        components[position].columns.push(number);
        places.push((position, components[position].program.add_column(column)));
    }
    for (number, row) in program.rows().enumerate() {
        let Some(&(first, _)) = row.terms.first() else { continue };
        let Component { program, rows, .. } = &mut components[places[first].0];
        let terms = row.terms.iter().map(|&(column, coefficient)| (places[column].1, coefficient));
        program.add_row(terms, row.lower, row.upper);
        rows.push(number);
    }
    components.sort_by_key(|component| component.columns.len());
    components
}

fn root(parents: &mut [usize], mut column: usize) -> usize {
    while parents[column] != column {
        parents[column] = parents[parents[column]];
        column = parents[column];
    }
    column
}
