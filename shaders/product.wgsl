// The tiled product. A workgroup takes 64 × 64 entries of C, and an invocation 8 × 8 of those, as
// four blocks of 4 × 4 that lie half a tile apart.

const TILE = 64u;
const HALF = 32u;
const DEPTH = 16u;
// Quads in a line of workgroup memory. The spare one spreads a column over the banks.
const LINE = 17u;

var<workgroup> sh_a: array<vec4f, DEPTH * LINE>;
var<workgroup> sh_b: array<vec4f, DEPTH * LINE>;

// The depth and the quad that an invocation stages, such that neighbours read neighbours.
fn staged_place(index: u32, depth_stride: u32) -> vec2u {
    let place = vec2(index % 16u, index / 16u);
    return select(place.yx, place, depth_stride == 1u);
}

// Four adjacent rows of A or columns of B, at one depth. Those past the edge repeat the last.
fn quad_ixs(origin: u32, first: u32, size: u32, depth: u32, strides: vec2u) -> vec4u {
    let across = min(first + vec4(0u, 1u, 2u, 3u), vec4(size - 1u));
    return origin + across * strides.x + min(depth, job.k - 1u) * strides.y;
}

fn stage(origins: vec3u, corner: vec2u, first_k: u32, index: u32) {
    let p = staged_place(index, job.a_strides.y);
    let i = quad_ixs(origins.x, corner.x + 4u * p.y, job.m, first_k + p.x, job.a_strides.xy);
    sh_a[p.x * LINE + p.y] = vec4(a[i.x], a[i.y], a[i.z], a[i.w]);
    let q = staged_place(index, job.b_strides.x);
    let j = quad_ixs(origins.y, corner.y + 4u * q.y, job.n, first_k + q.x, job.b_strides.yx);
    sh_b[q.x * LINE + q.y] = vec4(b[j.x], b[j.y], b[j.z], b[j.w]);
}

fn store_row(origin: u32, row: u32, first: u32, left: vec4f, right: vec4f) {
    for (var part = 0u; part < 8u; part++) {
        let column = first + part / 4u * HALF + part % 4u;
        if row < job.m && column < job.n {
            let at = origin + row * job.c_strides.x + column * job.c_strides.y;
            var value = select(left, right, part >= 4u)[part % 4u];
            if job.adds != 0u {
                value += c[at];
            }
            c[at] = value;
        }
    }
}

fn run_group(group: u32, lane: u32) {
    let n_tiles = (vec2(job.m, job.n) + TILE - 1u) / TILE;
    let batch = group / (n_tiles.x * n_tiles.y);
    if is_skipped(batch) {
        return;
    }
    let origins = origins_of(batch);
    let corner = TILE * vec2(group / n_tiles.y % n_tiles.x, group % n_tiles.y);
    let own = vec2(lane / 8u, lane % 8u);

    // Named one by one: an array would leave the registers on some drivers.
    var left_0 = vec4(0.0);
    var right_0 = vec4(0.0);
    var left_1 = vec4(0.0);
    var right_1 = vec4(0.0);
    var left_2 = vec4(0.0);
    var right_2 = vec4(0.0);
    var left_3 = vec4(0.0);
    var right_3 = vec4(0.0);
    var left_4 = vec4(0.0);
    var right_4 = vec4(0.0);
    var left_5 = vec4(0.0);
    var right_5 = vec4(0.0);
    var left_6 = vec4(0.0);
    var right_6 = vec4(0.0);
    var left_7 = vec4(0.0);
    var right_7 = vec4(0.0);
    for (var first_k = 0u; first_k < job.k; first_k += DEPTH) {
        stage(origins, corner, first_k, lane);
        stage(origins, corner, first_k, lane + WG_SIZE);
        stage(origins, corner, first_k, lane + 2u * WG_SIZE);
        stage(origins, corner, first_k, lane + 3u * WG_SIZE);
        workgroupBarrier();
        let end = min(DEPTH, job.k - first_k) * LINE;
        for (var at = 0u; at < end; at += LINE) {
            let top = sh_a[at + own.x];
            let bottom = sh_a[at + own.x + HALF / 4u];
            let left = sh_b[at + own.y];
            let right = sh_b[at + own.y + HALF / 4u];
            left_0 = fma(vec4(top.x), left, left_0);
            right_0 = fma(vec4(top.x), right, right_0);
            left_1 = fma(vec4(top.y), left, left_1);
            right_1 = fma(vec4(top.y), right, right_1);
            left_2 = fma(vec4(top.z), left, left_2);
            right_2 = fma(vec4(top.z), right, right_2);
            left_3 = fma(vec4(top.w), left, left_3);
            right_3 = fma(vec4(top.w), right, right_3);
            left_4 = fma(vec4(bottom.x), left, left_4);
            right_4 = fma(vec4(bottom.x), right, right_4);
            left_5 = fma(vec4(bottom.y), left, left_5);
            right_5 = fma(vec4(bottom.y), right, right_5);
            left_6 = fma(vec4(bottom.z), left, left_6);
            right_6 = fma(vec4(bottom.z), right, right_6);
            left_7 = fma(vec4(bottom.w), left, left_7);
            right_7 = fma(vec4(bottom.w), right, right_7);
        }
        workgroupBarrier();
    }

    let row = corner.x + 4u * own.x;
    let column = corner.y + 4u * own.y;
    store_row(origins.z, row, column, left_0, right_0);
    store_row(origins.z, row + 1u, column, left_1, right_1);
    store_row(origins.z, row + 2u, column, left_2, right_2);
    store_row(origins.z, row + 3u, column, left_3, right_3);
    store_row(origins.z, row + HALF, column, left_4, right_4);
    store_row(origins.z, row + HALF + 1u, column, left_5, right_5);
    store_row(origins.z, row + HALF + 2u, column, left_6, right_6);
    store_row(origins.z, row + HALF + 3u, column, left_7, right_7);
}
