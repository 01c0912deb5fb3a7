// The product of matrices too narrow to fill a tile. An item is an entry of C.

fn run_item(item: u32) {
    var batch = item;
    let column = take(&batch, job.n);
    let row = take(&batch, job.m);
    if is_skipped(batch) {
        return;
    }
    let origins = origins_of(batch);
    let a_at = origins.x + row * job.a_strides.x;
    let b_at = origins.y + column * job.b_strides.y;
    var sum = 0.0;
    for (var k = 0u; k < job.k; k++) {
        sum = fma(a[a_at + k * job.a_strides.y], b[b_at + k * job.b_strides.x], sum);
    }
    let c_at = origins.z + row * job.c_strides.x + column * job.c_strides.y;
    c[c_at] = select(sum, c[c_at] + sum, job.adds != 0u);
}
