// The entry point of every kernel. It calls the kernel's `run_group`, then leaves a completion mark.

const WG_SIZE = 64u;
// One workgroup in this many signs off, so that they do not all queue for one address.
const MARK_INTERVAL = 64u;

struct Launch {
    // A long grid is cut into several dispatches.
    first_group: u32,
    n_items: u32,
    // More than 1, and unknown to the compiler.
    n_probes: u32,
}

struct Marks {
    n_signed: atomic<u32>,
    n_cut_short: atomic<u32>,
}

@group(0) @binding(0) var<uniform> launch: Launch;
@group(0) @binding(1) var<storage, read_write> marks: Marks;

@compute @workgroup_size(WG_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    run_group(launch.first_group + group.x, lane);

    // Mesa's software drivers give an invocation 65,535 iterations in all, and from then on leave
    // every loop after one, silently. If that has happened, this loop shows it.
    var n_iterations = 0u;
    while n_iterations < launch.n_probes {
        n_iterations++;
    }
    if n_iterations != launch.n_probes {
        atomicAdd(&marks.n_cut_short, 1u);
    }
    if lane == 0u && group.x % MARK_INTERVAL == 0u {
        atomicAdd(&marks.n_signed, 1u);
    }
}
