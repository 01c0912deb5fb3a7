// Every buffer of a run, in the order of `Store` in src/engine/gpu/tiling.rs. A kernel is bound to
// those it uses, seven at most.
//
// A problem is one fold in one training window. A column is one output under one label set. A
// pitch is a slice's features, then a constant for the intercept, padded to a multiple of 4.

// Stands for no trial in a padded list.
const NONE = 0xffffffffu;

// The design, at the offsets in `Job`.
@group(0) @binding(3) var<storage, read> tables: array<u32>;
// Some consecutive times of the data: trials × times × channels, as f32 or pairs of f16.
@group(0) @binding(4) var<storage, read> page: array<u32>;
// Rows × label sets; see labels.wgsl.
@group(0) @binding(5) var<storage, read_write> sets: array<u32>;
// For each label set, the splits that count towards its mean.
@group(0) @binding(6) var<storage, read_write> n_scored: array<atomic<u32>>;
// Training or test trials × windows × pitch.
@group(0) @binding(7) var<storage, read_write> rows: array<f32>;
// Problems × pitch × pitch: Z'Z.
@group(0) @binding(8) var<storage, read_write> scatters: array<vec4f>;
// Problems × pitch × pitch: Q', where Z'Z = Q·T·Q' and T is tridiagonal.
@group(0) @binding(9) var<storage, read_write> bases: array<vec4f>;
// Problems × training trials × pitch: R = Z·Q.
@group(0) @binding(10) var<storage, read_write> rotated: array<f32>;
// For each problem, what is known of it without labels; see fit.wgsl.
@group(0) @binding(11) var<storage, read_write> summaries: array<f32>;
// Problems × (slabs × pitch, then scalars) × columns: what lives in the basis Q.
@group(0) @binding(12) var<storage, read_write> vectors: array<f32>;
// Problems × slabs × training trials × columns.
@group(0) @binding(13) var<storage, read_write> margins: array<f32>;
// The last round in which any fit moved, then the same for each problem.
@group(0) @binding(14) var<storage, read_write> last_rounds: array<atomic<u32>>;
// For each window: whether f32 failed to solve it, and its fits that did not converge.
@group(0) @binding(15) var<storage, read_write> troubles: array<atomic<u32>>;
// Folds × windows × columns × pitch.
@group(0) @binding(16) var<storage, read_write> weights: array<f32>;
// Windows × outputs × label sets × test trials × testing windows.
@group(0) @binding(17) var<storage, read_write> outputs: array<f32>;
// The same with classes for outputs.
@group(0) @binding(18) var<storage, read_write> evidence: array<f32>;
// Windows × classes × label sets × testing windows: what a metric has counted in one split.
@group(0) @binding(19) var<storage, read_write> counts: array<atomic<u32>>;
// Label sets × cells: the sum over splits, and in the end the bits of the mean.
@group(0) @binding(20) var<storage, read_write> maps: array<u32>;
// Splits × cells, of the observed labels: the bits of each score.
@group(0) @binding(21) var<storage, read_write> split_scores: array<u32>;
// The observed labels' row of `maps`.
@group(0) @binding(22) var<storage, read_write> observed: array<u32>;
// For each cell the null maps that reach the observed one, then for each label set its maximum.
@group(0) @binding(23) var<storage, read_write> tally: array<atomic<u32>>;
