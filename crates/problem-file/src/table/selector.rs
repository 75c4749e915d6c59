/// How a column or a sheet is asked for.
#[derive(Clone, Copy)]
pub(crate) enum Selector<'a> {
    Name(&'a str),
    /// Counted from 1.
    Number(usize),
}
