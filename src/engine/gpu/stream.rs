//! Commands on their way to the device, in short submissions, and results on their way back.

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use wgpu::{Buffer, BufferUsages, DeviceType, SubmissionIndex};

use super::fault::GpuResult;
use super::kernels::{CompiledKernel, WORKGROUP_SIZE};
use super::{Gpu, lock};
use crate::control::Control;

/// One runs while the next waits, so the device is busy whenever the host is ahead.
const MAX_IN_FLIGHT: usize = 2;
const MAX_COMMANDS: usize = 256;
const UPLOAD_PIECE_WORDS: usize = 4 << 20;
/// The operations that a device does in the time it takes to move a byte.
const OPERATIONS_PER_BYTE: f64 = 16.0;
/// A long grid is not cut finer than this.
const MIN_GROUPS: usize = 16;
/// As in `launch.wgsl`.
const MARK_INTERVAL: usize = 64;
/// The room for a dispatch's `Launch`, and for its job.
const UNIFORM_BYTES: usize = 256;

/// wgpu fails an assertion if one thread's wait times out just as another's finds the queue empty.
static POLLING: Mutex<()> = Mutex::new(());

/// What was asked of a device. Unlike times, these hold for any adapter with the same limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub(crate) struct Counters {
    pub dispatches: u64,
    pub submissions: u64,
    /// Times the host stopped for a result.
    pub host_waits: u64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    /// Floating-point operations issued, and the least traffic to the device's memory they need.
    pub operations: u64,
    pub device_bytes: u64,
    /// Slices that f32 could not solve, which the CPU fitted again.
    pub refitted_slices: u64,
}

/// What one item of a kernel costs.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub operations: f64,
    pub words: f64,
}

struct Dispatch {
    pipeline: Arc<CompiledKernel>,
    launch: [u32; 3],
    job: Vec<u8>,
    buffers: Vec<Buffer>,
    n_groups: u32,
}

enum Recorded {
    Dispatch(Dispatch),
    Clear(Buffer),
    /// Into the whole of the second.
    Copy(Buffer, Buffer),
}

/// Buffers being read back.
pub(super) struct Ticket {
    /// The last holds the marks.
    copies: Vec<Buffer>,
    submission: SubmissionIndex,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    n_marks: u32,
}

pub(super) struct CommandStream<'a> {
    gpu: &'a Gpu,
    control: &'a Control,
    commands: Vec<Recorded>,
    /// Of the next submission, as a share of what one may take.
    load: f64,
    in_flight: VecDeque<SubmissionIndex>,
    marks: Buffer,
    n_marks: u32,
}

impl Gpu {
    fn allocate(&self, n_bytes: usize, usage: BufferUsages) -> GpuResult<Buffer> {
        let size = n_bytes as u64;
        #[cfg(test)]
        if size > self.largest_allocation {
            return Err(super::fault::Fault::OutOfMemory);
        }
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        self.guarded(|| self.device.create_buffer(&descriptor))
    }

    /// Filled with zeros.
    pub(super) fn storage(&self, n_words: usize) -> GpuResult<Buffer> {
        let n_bytes = 4 * n_words.max(1).next_multiple_of(4);
        self.allocate(n_bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
    }

    /// What a modest device of this kind does in about 50 ms. Drivers reset a GPU after 2 s.
    fn operations_per_submission(&self) -> f64 {
        match self.info.device_type {
            DeviceType::DiscreteGpu => 1e11,
            DeviceType::IntegratedGpu | DeviceType::VirtualGpu => 2e10,
            DeviceType::Cpu | DeviceType::Other => 5e8,
        }
    }

    fn uniform_stride(&self) -> usize {
        UNIFORM_BYTES.max(self.limits.min_uniform_buffer_offset_alignment as usize)
    }
}

impl<'a> CommandStream<'a> {
    pub fn new(gpu: &'a Gpu, control: &'a Control) -> GpuResult<Self> {
        let (commands, in_flight) = (Vec::new(), VecDeque::new());
        Ok(Self {
            gpu,
            control,
            commands,
            load: 0.0,
            in_flight,
            marks: gpu.storage(2)?,
            n_marks: 0,
        })
    }

    /// Runs a kernel over `n_items`, with a buffer for each of its bindings.
    pub fn dispatch(
        &mut self,
        pipeline: &Arc<CompiledKernel>,
        job: &[u8],
        buffers: &[Buffer],
        n_items: usize,
        cost: Cost,
    ) -> GpuResult {
        let per_group = if pipeline.kernel.is_cooperative() { 1 } else { WORKGROUP_SIZE };
        let item_load = (cost.operations + 4.0 * cost.words * OPERATIONS_PER_BYTE)
            / self.gpu.operations_per_submission();
        let group_load = item_load * per_group as f64;
        let most = ((1.0 / group_load) as usize).max(MIN_GROUPS);
        let most = most.min(self.gpu.limits.max_compute_workgroups_per_dimension as usize);
        let n_groups = n_items.div_ceil(per_group);
        for first in (0..n_groups).step_by(most) {
            let n_groups = most.min(n_groups - first);
            self.n_marks = self.n_marks.wrapping_add(n_groups.div_ceil(MARK_INTERVAL) as u32);
            self.load += group_load * n_groups as f64;
            lock(&self.gpu.counters).dispatches += 1;
            self.push(Recorded::Dispatch(Dispatch {
                pipeline: Arc::clone(pipeline),
                launch: [first as u32, n_items as u32, 2],
                job: job.to_vec(),
                buffers: buffers.to_vec(),
                n_groups: n_groups as u32,
            }))?;
        }
        let mut counters = lock(&self.gpu.counters);
        counters.operations += (cost.operations * n_items as f64) as u64;
        counters.device_bytes += (4.0 * cost.words * n_items as f64) as u64;
        Ok(())
    }

    pub fn clear(&mut self, buffer: Buffer) -> GpuResult {
        self.push(Recorded::Clear(buffer))
    }

    /// Writes `words` to the start of a buffer, after every command so far.
    pub fn upload(&mut self, buffer: &Buffer, words: &[u32]) -> GpuResult {
        // wgpu puts a write before the commands of the submission that carries it.
        let uses_buffer = |command: &Recorded| match command {
            Recorded::Dispatch(dispatch) => dispatch.buffers.contains(buffer),
            Recorded::Clear(used) | Recorded::Copy(used, _) => used == buffer,
        };
        if self.commands.iter().any(uses_buffer) {
            self.submit()?;
        }
        for (number, piece) in words.chunks(UPLOAD_PIECE_WORDS).enumerate() {
            let offset = (4 * number * UPLOAD_PIECE_WORDS) as u64;
            let bytes = bytemuck::cast_slice(piece);
            self.gpu.guarded(|| self.gpu.queue.write_buffer(buffer, offset, bytes))?;
            lock(&self.gpu.counters).bytes_up += bytes.len() as u64;
            self.load += piece.len() as f64 / UPLOAD_PIECE_WORDS as f64;
            if self.load >= 1.0 {
                self.submit()?;
            }
        }
        Ok(())
    }

    /// Starts reading back the first words of some buffers, as every command so far leaves them.
    pub fn fetch(&mut self, parts: &[(Buffer, usize)]) -> GpuResult<Ticket> {
        let mut copies = Vec::new();
        for (buffer, n_words) in parts.iter().chain([&(self.marks.clone(), 2)]) {
            let copy = self.gpu.allocate(4 * n_words, BufferUsages::MAP_READ)?;
            lock(&self.gpu.counters).bytes_down += copy.size();
            self.commands.push(Recorded::Copy(buffer.clone(), copy.clone()));
            copies.push(copy);
        }
        let submission = self.submit()?;
        let (sender, mapped) = mpsc::channel();
        self.gpu.guarded(|| {
            for (copy, sender) in copies.iter().zip(std::iter::repeat(sender)) {
                // Nobody listens once the run has been given up.
                copy.map_async(wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
            }
        })?;
        Ok(Ticket { copies, submission, mapped, n_marks: self.n_marks })
    }

    /// Waits for a fetch, checks that every kernel before it ran to its end, and has `read` read it.
    pub fn collect<T>(&self, ticket: Ticket, read: impl FnOnce(&[&[u32]]) -> T) -> GpuResult<T> {
        lock(&self.gpu.counters).host_waits += 1;
        let mut n_mapped = 0;
        while n_mapped < ticket.copies.len() {
            self.wait_for(&ticket.submission)?;
            // On a shared device, another thread's poll may be the one that runs the callbacks.
            match ticket.mapped.recv_timeout(Duration::from_millis(1)) {
                Ok(Ok(())) => n_mapped += 1,
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                _ => return Err(self.gpu.failure("its results could not be read")),
            }
        }
        let views = ticket.copies.iter().map(|copy| copy.get_mapped_range(..));
        let views: Vec<_> = (self.gpu.guarded(|| views.collect::<Result<_, _>>())?)
            .map_err(|error| self.gpu.failure(error))?;
        let mut parts: Vec<&[u32]> = views.iter().map(|view| bytemuck::cast_slice(view)).collect();
        match parts.pop() {
            Some(&[n_signed, 0]) if n_signed == ticket.n_marks => Ok(read(&parts)),
            Some(&[_, 0]) => Err(self.gpu.failure("it left work undone that it reported as done")),
            _ => Err(self.gpu.failure("its driver cut a loop short")),
        }
    }

    fn push(&mut self, command: Recorded) -> GpuResult {
        self.commands.push(command);
        let room = self.gpu.limits.max_buffer_size / (2 * self.gpu.uniform_stride() as u64);
        if self.load >= 0.5 || self.commands.len() as u64 >= room.min(MAX_COMMANDS as u64) {
            self.submit()?;
        }
        Ok(())
    }

    fn submit(&mut self) -> GpuResult<SubmissionIndex> {
        self.control.check()?;
        let (gpu, stride) = (self.gpu, self.gpu.uniform_stride());
        let commands = std::mem::take(&mut self.commands);
        let mut uniforms = Vec::new();
        for command in &commands {
            let Recorded::Dispatch(dispatch) = command else { continue };
            for part in [bytemuck::cast_slice(&dispatch.launch), &dispatch.job[..]] {
                uniforms.extend_from_slice(part);
                uniforms.resize(uniforms.len().next_multiple_of(stride), 0);
            }
        }
        let buffer = gpu.allocate(uniforms.len().max(stride), BufferUsages::UNIFORM)?;
        let submission = gpu.guarded(|| {
            gpu.queue.write_buffer(&buffer, 0, &uniforms);
            gpu.queue.submit([self.encode(&commands, &buffer)])
        })?;
        let mut counters = lock(&gpu.counters);
        counters.submissions += 1;
        counters.bytes_up += uniforms.len() as u64;
        drop(counters);

        self.load = 0.0;
        self.in_flight.push_back(submission.clone());
        if self.in_flight.len() > MAX_IN_FLIGHT
            && let Some(oldest) = self.in_flight.pop_front()
        {
            self.wait_for(&oldest)?;
        }
        Ok(submission)
    }

    fn encode(&self, commands: &[Recorded], uniforms: &Buffer) -> wgpu::CommandBuffer {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let mut n_dispatches = 0;
        let both_dispatch = |a: &Recorded, b: &Recorded| {
            matches!((a, b), (Recorded::Dispatch(_), Recorded::Dispatch(_)))
        };
        for run in commands.chunk_by(both_dispatch) {
            match &run[0] {
                Recorded::Clear(buffer) => encoder.clear_buffer(buffer, 0, None),
                Recorded::Copy(from, to) => {
                    encoder.copy_buffer_to_buffer(from, 0, to, 0, to.size())
                }
                Recorded::Dispatch(_) => {
                    let mut pass = encoder.begin_compute_pass(&Default::default());
                    for command in run {
                        let Recorded::Dispatch(dispatch) = command else { continue };
                        pass.set_pipeline(&dispatch.pipeline.pipeline);
                        pass.set_bind_group(0, &self.bind(dispatch, uniforms, n_dispatches), &[]);
                        pass.dispatch_workgroups(dispatch.n_groups, 1, 1);
                        n_dispatches += 1;
                    }
                }
            }
        }
        encoder.finish()
    }

    fn bind(&self, dispatch: &Dispatch, uniforms: &Buffer, number: usize) -> wgpu::BindGroup {
        let uniform = |place: usize| {
            wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: uniforms,
                offset: (place * self.gpu.uniform_stride()) as u64,
                size: wgpu::BufferSize::new(UNIFORM_BYTES as u64),
            })
        };
        let common = [uniform(2 * number), self.marks.as_entire_binding(), uniform(2 * number + 1)];
        let stores = dispatch.buffers.iter().map(Buffer::as_entire_binding);
        let entries: Vec<_> = (0..)
            .zip(common)
            .chain(dispatch.pipeline.bindings.iter().copied().zip(stores))
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        self.gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &dispatch.pipeline.layout,
            entries: &entries,
        })
    }

    fn wait_for(&self, submission: &SubmissionIndex) -> GpuResult {
        loop {
            self.control.check()?;
            let wait = wgpu::PollType::Wait {
                submission_index: Some(submission.clone()),
                timeout: Some(Duration::from_millis(100)),
            };
            let _turn = POLLING.lock().unwrap_or_else(PoisonError::into_inner);
            match self.gpu.guarded(|| self.gpu.device.poll(wait))? {
                _ if self.gpu.loss.get().is_some() => return Err(self.gpu.failure("lost")),
                Ok(_) => return Ok(()),
                Err(wgpu::PollError::Timeout) => {}
                Err(error) => return Err(self.gpu.failure(error)),
            }
        }
    }
}
