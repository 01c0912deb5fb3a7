// Minimises ½‖w‖² + C·Σ loss by Polak-Ribière conjugate gradients, preconditioned with
// (C·h·T + I)⁻¹, where h is the trials' mean curvature. Everything starts from zero.

// Slabs of `vectors`. RIGHT_SIDE holds the gradient.
const DIRECTION = 4u;
const LAST_GRADIENT = 5u;

// Slabs of `margins`: R·w, R·direction, and the loss's derivative.
const MARGINS = 0u;
const CHANGES = 1u;
const ERRORS = 2u;

// A fit's scalars, kept in the column of its first output.
const IS_DONE = 0u;
const CURVATURE = 1u;
// The gradient times the preconditioned gradient.
const DECREMENT = 2u;
// The line search: the step, a bracket of the best one (no upper end while 0), the slope at 0
// (0 once the step is good enough), and the penalty's slope at 0 and curvature.
const STEP = 3u;
const STEP_LOW = 4u;
const STEP_HIGH = 5u;
const FIRST_SLOPE = 6u;
const PENALTY_SLOPE = 7u;
const PENALTY_CURVATURE = 8u;

fn is_running(problem: u32, set_ix: u32) -> bool {
    return is_wanted(problem, set_ix) && vectors[scalar_ix(problem, IS_DONE, set_ix)] == 0.0;
}

fn class_weight(fold: u32, k: u32, set_ix: u32) -> f32 {
    if job.balanced == 0u {
        return 1.0;
    }
    return f32(n_training(fold)) / (f32(job.n_classes) * class_count(fold, k, set_ix));
}

// The probabilities of the second class and of the first, each to full relative precision.
fn sigmoids(margin: f32) -> vec2f {
    let odds = exp(-abs(margin));
    return select(vec2(odds, 1.0), vec2(1.0, odds), margin > 0.0) / (1.0 + odds);
}
