/// An operation on up to three numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Negate,
    Less,
    AtMost,
    Equal,
    Unequal,
    Greater,
    AtLeast,
    And,
    Or,
    If,
    Min,
    Max,
    Abs,
    Floor,
    Mod,
    Sin,
    Cos,
    Tan,
    Tanh,
    Atan,
    Asin,
    Acos,
    Atan2,
    Sinh,
    Cosh,
    Log10,
    Hypot,
    Erf,
    Exp,
    Ln,
    Sqrt,
    /// A product in which 0 wins over ∞ and NaN, so that a branch not taken leaves a derivative alone.
    Chain,
    /// Its operand, as a number without a derivative.
    Freeze,
    /// Its operand, which solves an equation. How that was found says nothing about its kinks, jumps and range.
    Solution,
    /// c + a·b and c − a·b, which exist only in programs.
    AddProduct,
    SubtractProduct,
    AddChain,
    SubtractChain,
}

impl Operation {
    pub const FUNCTIONS: [(&str, Self); 23] = [
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("tanh", Self::Tanh),
        ("atan", Self::Atan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan2", Self::Atan2),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("log10", Self::Log10),
        ("hypot", Self::Hypot),
        ("erf", Self::Erf),
        ("exp", Self::Exp),
        ("ln", Self::Ln),
        ("log", Self::Ln),
        ("sqrt", Self::Sqrt),
        ("abs", Self::Abs),
        ("min", Self::Min),
        ("max", Self::Max),
        ("if", Self::If),
        ("floor", Self::Floor),
        ("mod", Self::Mod),
    ];

    pub fn arity(self) -> usize {
        use Operation::*;
        match self {
            If | AddProduct | SubtractProduct | AddChain | SubtractChain => 3,
            Negate | Abs | Floor | Sin | Cos | Tan | Tanh | Atan | Exp | Ln | Sqrt => 1,
            Asin | Acos | Sinh | Cosh | Log10 | Erf | Freeze | Solution => 1,
            _ => 2,
        }
    }

    /// Whether its result moves in steps.
    pub fn jumps(self) -> bool {
        use Operation::*;
        matches!(self, Less | AtMost | Equal | Unequal | Greater | AtLeast | Floor)
    }

    /// Whether it takes tens of times longer than a sum.
    pub fn calls_the_library(self) -> bool {
        use Operation::*;
        matches!(self, Power | Sin | Cos | Tan | Tanh | Atan | Exp | Ln)
            || matches!(self, Asin | Acos | Atan2 | Sinh | Cosh | Log10 | Hypot | Erf)
    }

    #[inline(always)]
    pub fn apply(self, a: f64, b: f64, c: impl FnOnce() -> f64) -> f64 {
        use Operation::*;
        match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Power => a.powf(b),
            Negate => -a,
            Freeze | Solution => a,
            Less => f64::from(a < b),
            AtMost => f64::from(a <= b),
            Equal => f64::from(a == b),
            Unequal => f64::from(a != b),
            Greater => f64::from(a > b),
            AtLeast => f64::from(a >= b),
            And => f64::from(a != 0.0 && b != 0.0),
            Or => f64::from(a != 0.0 || b != 0.0),
            If => {
                if a != 0.0 {
                    b
                } else {
                    c()
                }
            }
            // Unlike those of the standard library, these pass NaN on.
            Min => {
                if a <= b || a.is_nan() {
                    a
                } else {
                    b
                }
            }
            Max => {
                if a >= b || a.is_nan() {
                    a
                } else {
                    b
                }
            }
            Abs => a.abs(),
            Floor => a.floor(),
            Mod => a - b * (a / b).floor(),
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Tanh => a.tanh(),
            Atan => a.atan(),
            Asin | Acos | Atan2 | Sinh | Cosh | Log10 | Hypot | Erf => self.apply_rare(a, b),
            Exp => a.exp(),
            Ln => a.ln(),
            Sqrt => a.sqrt(),
            Chain => chain(a, b),
            AddProduct => c() + a * b,
            SubtractProduct => c() - a * b,
            AddChain => c() + chain(a, b),
            SubtractChain => c() - chain(a, b),
        }
    }

    /// [`Operation::apply`] in a form that vectorises.
    #[inline(always)]
    pub fn apply_without_branches(self, a: f64, b: f64, c: f64) -> f64 {
        let chain = if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b };
        match self {
            Self::Chain => chain,
            Self::AddChain => c + chain,
            Self::SubtractChain => c - chain,
            _ => self.apply(a, b, || c),
        }
    }

    /// Kept out of line, since every program's loop holds all of [`Operation::apply`].
    #[inline(never)]
    fn apply_rare(self, a: f64, b: f64) -> f64 {
        use Operation::*;
        match self {
            Asin => a.asin(),
            Acos => a.acos(),
            Atan2 => a.atan2(b),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Log10 => a.log10(),
            Hypot => a.hypot(b),
            _ => libm::erf(a),
        }
    }

    /// The one operation that does a sum or a difference together with the product on its right.
    pub fn fused(self, product: Self) -> Option<Self> {
        use Operation::*;
        match (self, product) {
            (Add, Multiply) => Some(AddProduct),
            (Subtract, Multiply) => Some(SubtractProduct),
            (Add, Chain) => Some(AddChain),
            (Subtract, Chain) => Some(SubtractChain),
            _ => None,
        }
    }
}

#[inline(always)]
fn chain(a: f64, b: f64) -> f64 {
    #[cold]
    fn undefined(a: f64, b: f64) -> f64 {
        if a == 0.0 || b == 0.0 { 0.0 } else { f64::NAN }
    }
    if (a * b).is_nan() { undefined(a, b) } else { a * b }
}
