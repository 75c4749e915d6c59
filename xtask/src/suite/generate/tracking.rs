//! Smooth tracking, where only the price of switching keeps the control from chattering.

use super::{
    draft::{Draft, Size},
    draw::Draw,
    plants,
};

pub fn draft(draw: &mut Draw, size: Size) -> Draft {
    let mut draft = plants::draft(draw, size, &[100, 200, 400, 600, 1000, 2000], |_| None);
    let beta = draw.scale(3e-4, 5e-2);
    draft.price_switching(draw, beta);
    draft
}
