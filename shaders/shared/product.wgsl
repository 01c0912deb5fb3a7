// C = A·B for a batch of strided matrices: A is m × k, B is k × n. Every entry is summed in the
// order of k, so that it does not depend on where in C it stands.

// `ProductParameters` in src/engine/gpu/product.rs is its twin.
struct Product {
    // The strides of rows, columns, the outer batch index and the inner one.
    a_strides: vec4u,
    b_strides: vec4u,
    c_strides: vec4u,
    a_at: u32,
    b_at: u32,
    c_at: u32,
    m: u32,
    n: u32,
    k: u32,
    n_inner: u32,
    // Whether to add to C.
    adds: u32,
    // If not 0, a matrix is skipped unless its problem's fits still moved in this round.
    round: u32,
}

@group(0) @binding(2) var<uniform> job: Product;
@group(0) @binding(3) var<storage, read> a: array<f32>;
@group(0) @binding(4) var<storage, read> b: array<f32>;
@group(0) @binding(5) var<storage, read_write> c: array<f32>;
@group(0) @binding(6) var<storage, read> last_rounds: array<u32>;

fn is_skipped(batch: u32) -> bool {
    return job.round != 0u && last_rounds[1u + batch] < job.round;
}

// Where one product's A, B and C begin.
fn origins_of(batch: u32) -> vec3u {
    let outer = vec3(job.a_strides.z, job.b_strides.z, job.c_strides.z) * (batch / job.n_inner);
    let inner = vec3(job.a_strides.w, job.b_strides.w, job.c_strides.w) * (batch % job.n_inner);
    return vec3(job.a_at, job.b_at, job.c_at) + outer + inner;
}
