//! `[algebraic]`: variables that an equation defines.

use tvp::Relation;
use tvp_symbolic::shared::{Equation, Id, Input, Operation, Uses};

use super::{IN_A_CELL, Scope, names::bind};
use crate::{Error, declared::Variable, document::Item, error::At, parser::parse_comparisons};

/// Newton's method is written out, in operations that grow with the cube of this.
const MAX_COUPLED: usize = 12;

/// Powers, roots and logarithms are singular at 0, and regular here.
const DEFAULT_GUESS: f64 = 1.0;

impl Scope<'_> {
    /// Gives each variable's name the solution of the equations.
    pub(super) fn define_algebraic_variables(&mut self) -> Result<(), Error> {
        let variables = &self.declared.algebraic;
        if variables.is_empty() {
            return Ok(());
        }
        // A definition in an equation may use the variables. It is compiled again once they have their solutions.
        let before = (self.names.clone(), self.waiting.clone(), self.compiled.clone(), self.curves.clone());
        let unknowns = (0..variables.len()).map(|k| self.expressions.graph.read_input(Input::Algebraic(k)));
        bind(&mut self.names, variables.iter().zip(unknowns));
        let equations = self.for_each(variables, Self::equation)?;
        (self.names, self.waiting, self.compiled, self.curves) = before;

        let mut solutions = vec![None; variables.len()];
        for block in self.expressions.graph.blocks_of(&equations) {
            let (span, nodes) = (variables[block[0]].key_span, self.expressions.graph.count());
            Error::check_count("algebraic variables that depend on each other", block.len(), MAX_COUPLED)
                .at(span)?;
            self.expressions.graph.solve_block(&equations, &block, &mut solutions);
            self.count_operations(self.expressions.graph.count() - nodes).at(span)?;
        }
        let solutions: Vec<Id> = solutions.into_iter().flatten().collect();
        for (variable, &solution) in variables.iter().zip(&solutions) {
            if self.expressions.graph.as_constant(solution).is_some_and(|number| !number.is_finite()) {
                let message = format!(
                    "the equation of `{}` is singular, or has no solution near its guess",
                    variable.name
                );
                return Err(Error::invalid(message).at(variable.key_span));
            }
        }
        let readings = solutions.into_iter().map(|solution| self.expressions.graph.read_node(solution));
        bind(&mut self.names, variables.iter().zip(readings));
        Ok(())
    }

    fn equation(&mut self, Variable { name, key, item, .. }: &Variable) -> Result<Equation, Error> {
        let (section, what) =
            (item.section(&["equation", "guess", "min", "max", "each"])?, format!("the equation of `{key}`"));
        let item = section.require("equation")?;
        let expected = || item.expected("an equation in quotes, such as \"z^3 + z == x\"");
        let (sides, relations) =
            parse_comparisons(item.text().map_err(|_| expected())?, &item.span, self.has_not)?;
        if relations != [Relation::Equal] {
            return Err(expected());
        }
        sides.iter().try_for_each(|terms| self.define_for(terms))?;
        let sides = self.comparisons(item, &what)?.0;
        let sides = sides.iter().map(|side| self.choose(side, item, &what, IN_A_CELL | Uses::ALGEBRAIC));
        let sides: Vec<Id> = sides.collect::<Result<_, _>>()?;
        let residual = self.expressions.graph.apply(Operation::Subtract, &sides);
        if !self.expressions.graph.uses(residual).any_of(Uses::ALGEBRAIC) {
            let error = Error::invalid(format!("{what} has no algebraic variable, so it is singular"));
            return Err(error
                .with_help("an equation on the states alone belongs in [constraints]")
                .at(&item.span));
        }
        let guess = section.read("guess", |item: &Item| self.expression(item, "a guess", IN_A_CELL))?;
        Ok(Equation {
            name: name.clone(),
            residual,
            guess: guess.unwrap_or_else(|| self.expressions.graph.constant(DEFAULT_GUESS)),
        })
    }

    /// The value of an algebraic variable, or of a state.
    pub fn value_of(&self, variable: &Variable) -> Option<Id> {
        Some(self.names.get(variable.key)?.of(variable.member)?.value)
    }
}
