/// A part of the default strategy that can be left out, to measure what it adds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Ingredient {
    CoarseGrid,
    Tangent,
    RelaxedLimits,
    ForwardSearch,
    Neighbourhoods,
    Basins,
    Newton,
    CellShifts,
    TrustRegion,
    Rounding,
    ArcMoves,
}

#[cfg(feature = "internals")]
impl Ingredient {
    /// Every part.
    pub const ALL: [Self; 11] = [
        Self::CoarseGrid,
        Self::Tangent,
        Self::RelaxedLimits,
        Self::ForwardSearch,
        Self::Neighbourhoods,
        Self::Basins,
        Self::Newton,
        Self::CellShifts,
        Self::TrustRegion,
        Self::Rounding,
        Self::ArcMoves,
    ];
}
