//! Code that the examples share with their tests.

pub mod deconvolution;
pub mod store;
