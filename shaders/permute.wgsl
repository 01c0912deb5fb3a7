// Draws a label set, exactly as src/plan/shuffle.rs does. An item is a label set.

const PURPOSE_PILOT = 1u;

fn mix_once(state: vec2u, bits: u32) -> vec2u {
    let sum = state.x + state.y;
    return vec2(sum, ((state.y << bits) | (state.y >> (32u - bits))) ^ sum);
}

fn mix_four(state: vec2u, bits: vec4u) -> vec2u {
    return mix_once(mix_once(mix_once(mix_once(state, bits.x), bits.y), bits.z), bits.w);
}

// The first word of Threefry-2x32 with 20 rounds.
fn threefry(counter: vec2u) -> u32 {
    let key = vec3(job.seed_low, job.seed_high, job.seed_low ^ job.seed_high ^ 0x1bd11bdau);
    let odd = vec4(13u, 15u, 26u, 6u);
    let even = vec4(17u, 29u, 16u, 24u);
    var state = counter + key.xy;
    state = mix_four(state, odd) + key.yz + vec2(0u, 1u);
    state = mix_four(state, even) + key.zx + vec2(0u, 2u);
    state = mix_four(state, odd) + key.xy + vec2(0u, 3u);
    state = mix_four(state, even) + key.yz + vec2(0u, 4u);
    return mix_four(state, odd).x + key.z;
}

fn run_item(set_ix: u32) {
    for (var trial = 0u; trial < job.n_trials; trial++) {
        sets[order_ix(trial, set_ix)] = trial;
    }

    let position = job.first_set + set_ix;
    var counter = vec2(job.n_skipped + position - job.first_null, 0u);
    if position < job.first_null {
        counter = vec2(position - 1u, PURPOSE_PILOT << 27u);
    }
    var swap = select(0u, job.n_swaps, position == 0u);
    // Of the stratum that is being rotated. One loop serves both ways, as drivers limit their turns.
    var size = 0u;
    var offset = 0u;
    while swap < job.n_swaps {
        let stratum_at = tables[job.swaps_at + 2u * swap];
        let place = tables[job.swaps_at + 2u * swap + 1u];
        let own = order_ix(tables[stratum_at + place], set_ix);
        if size == 0u {
            let n_choices = place + 1u;
            let word = threefry(counter);
            counter.y++;
            // Words from the incomplete first span are rejected, so there is no bias.
            if word < (0u - n_choices) % n_choices {
                continue;
            }
            offset = word % n_choices;
            size = job.is_shift * n_choices;
        }
        if size == 0u {
            let chosen = order_ix(tables[stratum_at + offset], set_ix);
            let held = sets[own];
            sets[own] = sets[chosen];
            sets[chosen] = held;
        } else {
            sets[own] = tables[stratum_at + (place + offset) % size];
            size = select(size, 0u, place == 0u);
        }
        swap++;
    }

    for (var trial = 0u; trial < job.n_trials; trial++) {
        let original = tables[job.trials_at + 4u * trial + 1u];
        let own = select(original, trial, original == NONE);
        let leader = tables[job.trials_at + 4u * own + 3u];
        var source = sets[order_ix(select(leader, own, leader == NONE || position == 0u), set_ix)];
        if original != NONE {
            source = tables[job.trials_at + 4u * source + 2u];
        }
        sets[label_ix(trial, set_ix)] = tables[job.trials_at + 4u * source];
    }
}
