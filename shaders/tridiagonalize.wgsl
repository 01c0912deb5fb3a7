// Z'Z = Q·T·Q' by Householder reflections, `job.n_steps` of them a round. A workgroup takes a
// problem, and an invocation four adjacent columns at a time.
//
// Step k reflects with I − τ·u·u', where u is zero up to k:
//     p = τ·A·u    w = p − ½τ·(p'u)·u    A ← A − u·w' − w·u'    Q' ← Q' − τ·u·(u'Q')

const MAX_PITCH = 1028u;
// The diagonal of Z'Z is the number of trials, so what is below this is rounding.
const NEGLIGIBLE = 1e-18;

var<workgroup> sh_u: array<f32, MAX_PITCH>;
var<workgroup> sh_p: array<f32, MAX_PITCH>;

fn quad_ix(problem: u32, row: u32, quad: u32) -> u32 {
    return (problem * job.pitch + row) * (job.pitch / 4u) + quad;
}

fn entry_of(problem: u32, row: u32, column: u32) -> f32 {
    return scatters[quad_ix(problem, row, column / 4u)][column % 4u];
}

fn columns_of(quad: u32) -> vec4u {
    return 4u * quad + vec4(0u, 1u, 2u, 3u);
}

fn start_basis(problem: u32, lane: u32) {
    for (var quad = lane; quad < job.pitch / 4u; quad += WG_SIZE) {
        for (var row = 0u; row <= job.n_features; row++) {
            bases[quad_ix(problem, row, quad)] = vec4f(columns_of(quad) == vec4(row));
        }
    }
}

// Leaves u in `sh_u`, records row k of T, and returns τ.
fn find_reflector(problem: u32, lane: u32, k: u32) -> f32 {
    let c = job.n_features;
    for (var j = lane; j < job.pitch; j += WG_SIZE) {
        sh_u[j] = select(0.0, entry_of(problem, k, j), j > k && j < c);
    }
    workgroupBarrier();
    var tail = 0.0;
    for (var j = k + 2u; j < c; j++) {
        tail += sh_u[j] * sh_u[j];
    }
    let head = sh_u[k + 1u];
    var image = head;
    var tau = 0.0;
    if tail > NEGLIGIBLE {
        image = select(1.0, -1.0, head > 0.0) * sqrt(head * head + tail);
        tau = 1.0 / (image * (image - head));
    }
    workgroupBarrier();
    if lane == 0u {
        sh_u[k + 1u] = head - image;
        let diagonal = entry_of(problem, k, k);
        summaries[summary_ix(problem, DIAGONAL, k)] = diagonal;
        summaries[summary_ix(problem, OFF_DIAGONAL, k)] = image;
        let before = select(vec2(trace_of(problem), squared_norm_of(problem)), vec2(0.0), k == 0u);
        let after = before + vec2(diagonal, diagonal * diagonal + 2.0 * image * image);
        summaries[summary_ix(problem, TOTALS, 0u)] = after.x;
        summaries[summary_ix(problem, TOTALS, 1u)] = after.y;
    }
    workgroupBarrier();
    return tau;
}

fn reflect_basis(problem: u32, lane: u32, first: u32, tau: f32) {
    for (var quad = lane; 4u * quad < job.n_features; quad += WG_SIZE) {
        var sum = vec4(0.0);
        for (var i = first; i < job.n_features; i++) {
            sum += sh_u[i] * bases[quad_ix(problem, i, quad)];
        }
        sum *= tau;
        for (var i = first; i < job.n_features; i++) {
            bases[quad_ix(problem, i, quad)] -= sh_u[i] * sum;
        }
    }
}

fn reflect_scatter(problem: u32, lane: u32, first: u32, tau: f32) {
    let c = job.n_features;
    for (var quad = first / 4u + lane; 4u * quad < c; quad += WG_SIZE) {
        var p = vec4(0.0);
        for (var i = first; i < c; i++) {
            p += sh_u[i] * scatters[quad_ix(problem, i, quad)];
        }
        p *= tau;
        let j = columns_of(quad);
        sh_p[j.x] = p.x;
        sh_p[j.y] = p.y;
        sh_p[j.z] = p.z;
        sh_p[j.w] = p.w;
    }
    workgroupBarrier();
    var along = 0.0;
    for (var i = first; i < c; i++) {
        along += sh_p[i] * sh_u[i];
    }
    along *= 0.5 * tau;
    // Columns outside the trailing block are changed too, but never read again.
    for (var quad = first / 4u + lane; 4u * quad < c; quad += WG_SIZE) {
        let j = columns_of(quad);
        let u = vec4(sh_u[j.x], sh_u[j.y], sh_u[j.z], sh_u[j.w]);
        let w = vec4(sh_p[j.x], sh_p[j.y], sh_p[j.z], sh_p[j.w]) - along * u;
        for (var i = first; i < c; i++) {
            scatters[quad_ix(problem, i, quad)] -= sh_u[i] * w + (sh_p[i] - along * sh_u[i]) * u;
        }
    }
}

fn run_group(problem: u32, lane: u32) {
    if job.round == 0u {
        start_basis(problem, lane);
    }
    let end = min((job.round + 1u) * job.n_steps, job.n_features);
    for (var k = job.round * job.n_steps; k < end; k++) {
        let tau = find_reflector(problem, lane, k);
        reflect_basis(problem, lane, k + 1u, tau);
        reflect_scatter(problem, lane, k + 1u, tau);
        storageBarrier();
        workgroupBarrier();
    }
}
