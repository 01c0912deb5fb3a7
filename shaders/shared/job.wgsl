// The sizes and settings of a dispatch. `Job` in src/engine/gpu/job.rs is its twin.

struct Job {
    n_trials: u32,
    // 1 for a continuous target.
    n_classes: u32,
    n_outputs: u32,
    n_folds: u32,
    // The length of every fold's padded list of training trials.
    n_train: u32,
    // The length of every split's padded list of test trials.
    n_slots: u32,
    // Testing windows for each training window.
    n_tests: u32,

    seed_low: u32,
    seed_high: u32,
    first_null: u32,
    // The permutations before this run's first.
    n_skipped: u32,
    n_swaps: u32,
    // 1 if strata are rotated. Each "swap" then moves one trial.
    is_shift: u32,

    // Offsets into `tables`.
    // For each trial: its class or the bits of its target, its original, its copy, and the
    // leader of its unit.
    trials_at: u32,
    // For each swap: where its stratum's trials are listed, and its place among them.
    swaps_at: u32,
    // For each fold: its number of training trials, and its split.
    folds_at: u32,
    // For each split: its first fold, and the one after its last.
    splits_at: u32,
    train_at: u32,
    slots_at: u32,

    solver: u32,
    // LDA's shrinkage (negative for Ledoit-Wolf's), logistic regression's C, or ridge's α.
    strength: f32,
    balanced: u32,
    n_slabs: u32,
    n_margin_slabs: u32,
    n_scalars: u32,
    link: u32,
    metric: u32,
    // What turns a rescaled target back into the user's units.
    target_unit: f32,
    // Scores from 0 to 1 are summed as integers, of which this many make 1.
    fixed_one: f32,
    // The relative slack within which a null score ties with the observed one.
    tie: f32,

    // The tile. Label sets from `n_live_sets` on are padding.
    n_features: u32,
    pitch: u32,
    n_windows: u32,
    first_set: u32,
    first_set_in_block: u32,
    n_sets: u32,
    n_live_sets: u32,
    first_fold: u32,
    split: u32,
    first_test: u32,
    n_tile_tests: u32,

    // Of a loop that spans dispatches: the round, and the steps to take in it.
    round: u32,
    n_steps: u32,
}

@group(0) @binding(2) var<uniform> job: Job;

const SOLVER_LDA = 0u;

const LINK_REGRESSION = 0u;
const LINK_BINARY = 1u;
const LINK_SOFTMAX = 2u;
const LINK_ONE_VS_ONE = 4u;

const METRIC_AUC = 0u;
const METRIC_ACCURACY = 1u;
const METRIC_R2 = 3u;
const METRIC_CORRELATION = 4u;
const METRIC_MAE = 5u;
