//! The figures in the paper's tables.

use crate::models::Name;

/// Each triple is the least, the greatest and the mean.
pub struct Row {
    pub cells: usize,
    pub objective: [f64; 3],
    pub seconds: [f64; 3],
    pub model_percent: [f64; 3],
}

const fn row(cells: usize, objective: [f64; 3], seconds: [f64; 3], model_percent: [f64; 3]) -> Row {
    Row { cells, objective, seconds, model_percent }
}

const LVM: [Row; 4] = [
    row(512, [0.9504, 1.05, 0.9683], [0.1208, 1.6795, 0.5923], [3.8, 57.1, 7.5]),
    row(1024, [0.9352, 0.9927, 0.9412], [0.6912, 4.3112, 1.8987], [4.7, 34.5, 7.7]),
    row(2048, [0.9279, 0.9746, 0.931], [2.1305, 11.881, 5.3815], [5.3, 20.9, 7.6]),
    row(4096, [0.9243, 0.9369, 0.9263], [6.8965, 50.1027, 16.643], [5.5, 14.4, 6.8]),
];

const HEAT: [Row; 4] = [
    row(128, [807.2, 816.4, 807.6], [1.341, 4.581, 3.738], [49.3, 59.8, 53.2]),
    row(256, [808.0, 814.1, 807.2], [4.919, 16.569, 12.409], [53.1, 62.2, 56.4]),
    row(512, [808.2, 811.9, 806.9], [14.485, 76.184, 49.252], [55.2, 62.9, 58.1]),
    row(1024, [808.5, 810.0, 808.9], [57.375, 149.629, 93.428], [37.3, 46.7, 40.9]),
];

pub fn rows(name: Name) -> &'static [Row] {
    match name {
        Name::Lvm => &LVM,
        Name::Heat => &HEAT,
    }
}
