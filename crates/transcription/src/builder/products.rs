//! Products in which one factor is a function of whole numbers.
//!
//! They are sums of w = z·a, for a binary z and a function a from L to U. These rows are exact (McCormick, 1976):
//!
//! ```text
//! L·z ≤ w ≤ U·z        a − U·(1 − z) ≤ w ≤ a − L·(1 − z)
//! ```

use tvp_milp::Column;

use super::{AT_LEAST_0, AT_MOST_0, Builder, Domain, Facts, Switch, finish::Pressure};
use crate::{affine::Affine, error::Obstacle};

pub(super) struct Product {
    pub column: usize,
    pub binary: usize,
    pub factor: Affine,
}

impl Builder {
    /// The product of two merged functions.
    pub fn product(&mut self, first: Affine, second: Affine) -> Result<Affine, Obstacle> {
        let is_swapped = match (self.is_discrete(&first), self.is_discrete(&second)) {
            (false, false) => return Err(Obstacle::Product),
            (true, true) => second.terms.len() < first.terms.len(),
            (_, is_second_discrete) => is_second_discrete,
        };
        let (discrete, other) = if is_swapped { (second, first) } else { (first, second) };
        if let Some(mut own) = self.table_of_one_variable(&discrete)
            && let Some(others) =
                self.table_of_one_variable(&other).filter(|table| table.selector == own.selector)
        {
            own.values.iter_mut().zip(others.values).for_each(|(value, factor)| *value *= factor);
            return Ok(own.to_affine());
        }
        let in_binaries: Affine = self.parts(&discrete)?.iter().map(|part| part.to_affine()).sum();
        let mut product = other.clone() * (in_binaries.constant + discrete.constant);
        for (binary, coefficient) in in_binaries.terms {
            product = product + self.times(binary, &other) * coefficient;
        }
        Ok(product)
    }

    /// A binary column times a merged function.
    fn times(&mut self, binary: usize, function: &Affine) -> Affine {
        let (mut known, mut rest) = (Affine::column(binary) * function.constant, Affine::default());
        for &(column, coefficient) in &function.terms {
            let Facts { domain, switch, .. } = self.facts[column];
            let is_other_case =
                matches!(domain, Domain::OneHot { .. }) && domain == self.facts[binary].domain;
            if column == binary || switch.is_some_and(|switch| switch.on == binary) {
                known.terms.push((column, coefficient));
            } else if !is_other_case {
                rest.terms.push((column, coefficient));
            }
        }
        let Some(&(_, leading)) = rest.terms.first() else { return known };
        let key = (binary, rest.direction());
        let earlier = self.product_of.get(&key).map(|&position| &self.products[position]);
        if let Some((column, factor)) =
            earlier.and_then(|earlier| Some((earlier.column, rest.factor_of(&earlier.factor)?)))
        {
            return known + Affine::column(column) * factor;
        }
        rest.terms.iter_mut().for_each(|term| term.1 /= leading);
        let (while_on, is_whole) = (self.range(&rest), self.is_whole(&rest));
        let range = [while_on[0].min(0.0), while_on[1].max(0.0)];
        let [lower, upper] = if is_whole { [range[0].floor(), range[1].ceil()] } else { super::FREE };
        let column =
            self.add_column_for(&Affine::column(binary), "product", Column::continuous(lower, upper));
        let domain = if is_whole { Domain::Whole } else { Domain::Real };
        self.facts[column] = Facts { domain, range, switch: Some(Switch { on: binary, range: while_on }) };
        self.product_of.insert(key, self.products.len());
        self.products.push(Product { column, binary, factor: rest });
        known + Affine::column(column) * leading
    }

    /// Writes the rows that hold a product against the pressure on it.
    pub(super) fn write_product(
        &mut self,
        product: &Product,
        Pressure { up, down }: Pressure,
    ) -> Result<(), Obstacle> {
        let Product { column, binary, factor } = product;
        let ([least, most], own, binary) =
            (self.range(factor), Affine::column(*column), Affine::column(*binary));
        for (is_needed, near, far, bounds) in [(up, most, least, AT_MOST_0), (down, least, most, AT_LEAST_0)]
        {
            if is_needed && !(most - least).is_finite() {
                return Err(Obstacle::NoRange);
            } else if is_needed {
                self.define(*column, own.clone() - binary.clone() * near, bounds);
                self.define(*column, own.clone() - factor + (-binary.clone() + 1.0) * far, bounds);
            }
        }
        Ok(())
    }
}
