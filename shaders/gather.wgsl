// Copies listed trials' windows from a page into `rows`. An item is one value.

// `Gather` in src/engine/gpu/pages.rs is its twin.
struct Gather {
    // Offsets into `tables`: the trials, and the first time of each window to copy.
    trials_at: u32,
    starts_at: u32,
    n_copied: u32,
    // Where the first of them goes among the windows of `rows`.
    first_window: u32,
    n_windows: u32,
    n_features: u32,
    pitch: u32,
    // The feature after the last, which the intercept multiplies.
    intercept_feature: f32,
    n_channels: u32,
    first_time: u32,
    n_times: u32,
    is_half: u32,
}

@group(0) @binding(2) var<uniform> job: Gather;

// By its bits, as not every adapter has `unpack2x16float`.
fn widen(bits: u32) -> f32 {
    let size = bits & 0x7fffu;
    let normal = bitcast<f32>((size << 13u) + (112u << 23u));
    let value = select(normal, f32(size) * 0x1p-24f, size < 0x400u);
    return select(value, -value, (bits & 0x8000u) != 0u);
}

fn sample_at(index: u32) -> f32 {
    if job.is_half != 0u {
        return widen(page[index / 2u] >> (16u * (index % 2u)));
    }
    return bitcast<f32>(page[index]);
}

fn run_item(item: u32) {
    var row = item;
    let feature = take(&row, job.pitch);
    let window = take(&row, job.n_copied);
    let trial = tables[job.trials_at + row];
    var value = 0.0;
    if trial != NONE && feature < job.n_features {
        let time = tables[job.starts_at + window] - job.first_time;
        value = sample_at((trial * job.n_times + time) * job.n_channels + feature);
    } else if trial != NONE && feature == job.n_features {
        value = job.intercept_feature;
    }
    rows[(row * job.n_windows + job.first_window + window) * job.pitch + feature] = value;
}
