use rand::SeedableRng;

/// It gives the same numbers on every platform.
pub(super) type Rng = rand_chacha::ChaCha8Rng;

pub(super) fn of_sample(seed: u64, sample: u64) -> Rng {
    let mut rng = Rng::seed_from_u64(seed);
    rng.set_stream(sample);
    rng
}
