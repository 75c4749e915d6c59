//! The operations of the expression language on affine functions.

use tvp_symbolic::shared::Operation::{self, *};

use crate::{
    affine::{Affine, are_equal},
    builder::Builder,
    curves::Function,
    error::Obstacle,
};

#[derive(Debug, Clone)]
pub enum Value {
    Affine(Affine),
    /// 1 if the function is above 0, or if it is 0 and the comparison is not strict. It gets no column yet, since in
    /// `if(p > 0, 0.95*p, p/0.95)` it is only a kink.
    Comparison {
        function: Affine,
        is_strict: bool,
    },
}

impl Value {
    pub fn merged(self) -> Self {
        if let Self::Affine(function) = self { Self::Affine(function.merged()) } else { self }
    }

    pub fn is_finite(&self) -> bool {
        let (Self::Affine(function) | Self::Comparison { function, .. }) = self;
        function.is_finite()
    }

    pub fn as_constant(&self) -> Option<f64> {
        if let Self::Affine(function) = self { function.as_constant() } else { None }
    }

    /// It is not merged.
    pub fn into_affine(self, builder: &mut Builder) -> Affine {
        match self {
            Self::Affine(function) => function,
            Self::Comparison { function, is_strict: true } => builder.is_positive(function),
            Self::Comparison { function, is_strict: false } => -builder.is_positive(-function) + 1.0,
        }
    }

    /// 1 if it is not 0, and else 0.
    pub fn truth(self, builder: &mut Builder) -> Self {
        if let Self::Affine(function) = self { Self::Affine(builder.is_nonzero(function)) } else { self }
    }
}

/// Operands beyond the operation's arity are 0.
pub fn apply(builder: &mut Builder, operation: Operation, operands: [Value; 3]) -> Result<Value, Obstacle> {
    let is_linear = match (operation, operands.each_ref().map(Value::as_constant)) {
        (_, [Some(a), Some(b), Some(c)]) => return Ok(Value::Affine(operation.apply(a, b, || c).into())),
        (Add | Subtract | Negate, _) | (Multiply, [Some(_), ..]) | (Multiply | Divide, [_, Some(_), _]) => {
            true
        }
        _ => false,
    };
    if !is_linear && !operands.iter().all(Value::is_finite) {
        return Err(Obstacle::Undefined);
    }
    let [first, second, third] = operands;
    Ok(Value::Affine(match operation {
        Multiply => product(builder, first, second)?,
        And | Or => {
            let [first, second] = [first, second].map(|operand| operand.truth(builder).into_affine(builder));
            let both = product(builder, Value::Affine(first.clone()), Value::Affine(second.clone()))?;
            if operation == And { both } else { first + second - both }
        }
        If => {
            let [chosen, otherwise] = [second, third].map(|branch| branch.into_affine(builder));
            let condition = first.truth(builder);
            product(builder, condition, Value::Affine(chosen - &otherwise))? + otherwise
        }
        _ => {
            let [first, second] = [first, second].map(|operand| operand.into_affine(builder));
            return of_functions(builder, operation, first, second);
        }
    }))
}

fn of_functions(
    builder: &mut Builder,
    operation: Operation,
    a: Affine,
    b: Affine,
) -> Result<Value, Obstacle> {
    let comparison =
        |function: Affine, is_strict: bool| Ok(Value::Comparison { function: function.merged(), is_strict });
    Ok(Value::Affine(match operation {
        Add => a + b,
        Subtract => a - b,
        Negate => -a,
        Greater | AtLeast => return comparison(a - b, operation == Greater),
        Less | AtMost => return comparison(b - a, operation == Less),
        Unequal => builder.is_nonzero(a - b),
        Equal => -builder.is_nonzero(a - b) + 1.0,
        Abs => builder.hinge(a.clone()) * 2.0 - a,
        Max | Min => {
            // The longer operand goes into the hinge alone, so that a kink inside it is pushed only one way.
            let (long, short) = if a.terms.len() >= b.terms.len() { (a, b) } else { (b, a) };
            let sign = if operation == Max { 1.0 } else { -1.0 };
            builder.hinge((long - &short) * sign) * sign + short
        }
        Divide if b.terms.is_empty() => a * b.constant.recip(),
        Divide if !builder.is_discrete(&b) && !builder.takes_curves => return Err(Obstacle::Product),
        Divide => {
            let reciprocal = smooth(builder, Function::Power(-1.0), b, f64::recip)?;
            product(builder, Value::Affine(a), Value::Affine(reciprocal))?
        }
        _ => {
            let (a, b) = (a.merged(), b.merged());
            match by_cases(builder, operation, a.clone(), b.clone()) {
                Err(obstacle @ (Obstacle::Curve | Obstacle::TooManyCases)) if builder.takes_curves => {
                    as_curves(builder, operation, a, b).ok_or(obstacle)?
                }
                tabulated => tabulated?,
            }
        }
    }))
}

/// An operation on merged functions as curves. `None` if it is not smooth.
fn as_curves(builder: &mut Builder, operation: Operation, a: Affine, b: Affine) -> Option<Affine> {
    let apply = |builder: &mut Builder, function: Function, argument: Affine| {
        smooth(builder, function, argument, |x| function.value(x)).ok()
    };
    match (operation, b.as_constant()) {
        (Power, Some(exponent)) => apply(builder, Function::Power(exponent), a),
        (Power, None) => {
            // A base of 0 or less has no logarithm, though its power may be defined.
            let is_positive = builder.range(&a)[0] > 0.0;
            let logarithm = apply(builder, Function::Named(Ln), Some(a).filter(|_| is_positive)?)?;
            let exponent = product(builder, Value::Affine(logarithm), Value::Affine(b)).ok()?;
            apply(builder, Function::Named(Exp), exponent)
        }
        (Hypot, _) => {
            let squares = apply(builder, Function::Power(2.0), a)? + apply(builder, Function::Power(2.0), b)?;
            apply(builder, Function::Power(0.5), squares)
        }
        _ => apply(builder, Function::of(operation)?, a),
    }
}

/// A function as a table of its `values` where the argument has few, and else as a curve.
fn smooth(
    builder: &mut Builder,
    function: Function,
    argument: Affine,
    values: impl Fn(f64) -> f64,
) -> Result<Affine, Obstacle> {
    let argument = argument.merged();
    match tabulated(builder, argument.clone(), values) {
        Err(Obstacle::Curve | Obstacle::TooManyCases) if builder.takes_curves => {
            Ok(builder.curve(function, argument))
        }
        tabulated => tabulated,
    }
}

fn product(builder: &mut Builder, first: Value, second: Value) -> Result<Affine, Obstacle> {
    let (first, second) = match (first.as_constant(), second.as_constant()) {
        (Some(factor), _) => return Ok(second.into_affine(builder) * factor),
        (_, Some(factor)) => return Ok(first.into_affine(builder) * factor),
        _ => (first.merged(), second.merged()),
    };
    if let (Value::Comparison { function, .. }, Value::Affine(other))
    | (Value::Affine(other), Value::Comparison { function, .. }) = (&first, &second)
        && let Some(factor) = other.factor_of(function)
        && are_equal(other.constant, factor * function.constant)
    {
        return Ok(builder.hinge(function.clone()) * factor);
    }
    let [first, second] = [first, second].map(|factor| factor.into_affine(builder).merged());
    match (first.as_constant(), second.as_constant()) {
        (Some(factor), _) => Ok(second * factor),
        (_, Some(factor)) => Ok(first * factor),
        _ if builder.takes_curves && !builder.is_discrete(&first) && !builder.is_discrete(&second) => {
            Ok(builder.curved_product(first, second))
        }
        _ => builder.product(first, second),
    }
}

/// Any function of a function of whole numbers.
fn tabulated(
    builder: &mut Builder,
    argument: Affine,
    function: impl Fn(f64) -> f64,
) -> Result<Affine, Obstacle> {
    let argument = argument.merged();
    let result = match argument.as_constant() {
        Some(number) => function(number).into(),
        None => builder.table(&argument)?.map(function).to_affine(),
    };
    Some(result).filter(Affine::is_finite).ok_or(Obstacle::Undefined)
}

/// An operation that is not piecewise linear, on merged functions of whole numbers.
fn by_cases(builder: &mut Builder, operation: Operation, a: Affine, b: Affine) -> Result<Affine, Obstacle> {
    // As in the simulation, a floor allows for the rounding of its argument.
    let allowance = if operation == Floor { builder.rounding(&a) } else { 0.0 };
    let with_second = |second: f64| move |first: f64| operation.apply(first + allowance, second, || 0.0);
    if let Some(second) = b.as_constant() {
        return tabulated(builder, a, with_second(second));
    }
    let (cases, mut sum) = (builder.table(&b)?, Affine::default());
    for (case, &second) in cases.values.iter().enumerate() {
        let (holds, value) = (cases.indicator(case), tabulated(builder, a.clone(), with_second(second))?);
        sum = sum + product(builder, Value::Affine(holds), Value::Affine(value))?;
    }
    Ok(sum)
}
