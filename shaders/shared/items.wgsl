// For kernels whose invocations work alone: each runs `run_item` once.

fn run_group(group: u32, lane: u32) {
    let item = group * WG_SIZE + lane;
    if item < launch.n_items {
        run_item(item);
    }
}

// Takes the fastest-running index off a flat one.
fn take(item: ptr<function, u32>, size: u32) -> u32 {
    let rest = *item / size;
    let index = *item - rest * size;
    *item = rest;
    return index;
}
