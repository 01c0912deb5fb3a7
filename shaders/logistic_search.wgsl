// One Newton step of the line search, on the cached margins. An item is a label set of a problem.

// The search ends after a step from where the slope has fallen to this share.
const FLAT_ENOUGH = 0.1;
const LEAST_CURVATURE = 1e-9;

// A trial's loss at a step: its slope and curvature along the line, and its curvature per output.
fn binary_terms(problem: u32, row: u32, set_ix: u32, label: u32, stride: f32) -> vec3f {
    let change = margins[margin_ix(problem, CHANGES, row, set_ix)];
    let p = sigmoids(margins[margin_ix(problem, MARGINS, row, set_ix)] + stride * change);
    return vec3(change * select(p.x, -p.y, label == 1u), change * change * p.x * p.y, p.x * p.y);
}

// The same for several classes: the mean and variance under p of the changes, less the true
// class's. One pass, which rescales its sums whenever it meets a larger margin.
fn softmax_terms(problem: u32, row: u32, set_ix: u32, label: u32, stride: f32) -> vec3f {
    let own_change = margins[margin_ix(problem, CHANGES, row, column_of(label, set_ix))];
    var largest = 0.0;
    var sums = vec3(0.0);
    var pairs = 0.0;
    for (var k = 0u; k < job.n_outputs; k++) {
        let column = column_of(k, set_ix);
        let change = margins[margin_ix(problem, CHANGES, row, column)] - own_change;
        let margin = margins[margin_ix(problem, MARGINS, row, column)] + stride * change;
        let before = select(largest, margin, k == 0u);
        largest = max(before, margin);
        let fade = exp(before - largest);
        let odds = exp(margin - largest);
        pairs = (pairs * fade + odds * sums.x) * fade;
        sums = sums * fade + odds * vec3(1.0, change, change * change);
    }
    let mean = sums.y / sums.x;
    let spread = 2.0 * pairs / (sums.x * sums.x * f32(job.n_outputs - 1u));
    return vec3(mean, max(sums.z / sums.x - mean * mean, 0.0), spread);
}

fn run_item(item: u32) {
    var problem = item;
    let set_ix = take(&problem, job.n_sets);
    let first_slope = vectors[scalar_ix(problem, FIRST_SLOPE, set_ix)];
    if !is_running(problem, set_ix) || first_slope == 0.0 {
        return;
    }
    let fold = fold_of(problem);
    let n = n_training(fold);
    let stride = vectors[scalar_ix(problem, STEP, set_ix)];
    var sums = vec3(0.0);
    for (var row = 0u; row < n; row++) {
        let label = class_of(training_trial(fold, row), set_ix);
        let weight = class_weight(fold, label, set_ix);
        if job.link == LINK_BINARY {
            sums += weight * binary_terms(problem, row, set_ix, label, stride);
        } else {
            sums += weight * softmax_terms(problem, row, set_ix, label, stride);
        }
    }
    vectors[scalar_ix(problem, CURVATURE, set_ix)] = max(sums.z / f32(n), LEAST_CURVATURE);

    let of_penalty = vectors[scalar_ix(problem, PENALTY_CURVATURE, set_ix)];
    let penalty_slope = vectors[scalar_ix(problem, PENALTY_SLOPE, set_ix)] + stride * of_penalty;
    let slope = select(job.strength * sums.x + penalty_slope, first_slope, stride == 0.0);
    let curvature = job.strength * sums.y + of_penalty;
    vectors[scalar_ix(problem, select(STEP_LOW, STEP_HIGH, slope > 0.0), set_ix)] = stride;
    let low = vectors[scalar_ix(problem, STEP_LOW, set_ix)];
    let high = vectors[scalar_ix(problem, STEP_HIGH, set_ix)];
    var next = select(stride, stride - slope / curvature, curvature > 0.0);
    if high > 0.0 && (next <= low || next > high) {
        next = 0.5 * (low + high);
    }
    vectors[scalar_ix(problem, STEP, set_ix)] = next;
    if abs(slope) <= FLAT_ENOUGH * abs(first_slope) {
        vectors[scalar_ix(problem, FIRST_SLOPE, set_ix)] = 0.0;
    }
}
