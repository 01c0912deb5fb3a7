//! The shaders, assembled from their shared pieces and compiled on first use.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use wgpu::naga;

use super::fault::GpuResult;
use super::{Gpu, lock};

pub(super) const WORKGROUP_SIZE: usize = 64;
/// The loop iterations that one invocation may run in all. Mesa's software drivers stop at 65,535.
pub(super) const LOOP_BUDGET: usize = 60_000;
/// Lower bindings are the launch, the marks and the job.
pub(super) const FIRST_STORE_BINDING: u32 = 3;

pub(super) fn can_run_within(limits: &wgpu::Limits) -> bool {
    limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x) as usize
        >= WORKGROUP_SIZE
        && limits.max_compute_workgroup_storage_size >= 9 << 10
        && limits.max_compute_workgroups_per_dimension >= 1
        && limits.max_storage_buffers_per_shader_stage >= 8
        && limits.max_uniform_buffers_per_shader_stage >= 2
        && limits.max_buffer_size >= 1 << 10
}

/// The variants, each with its file and the pieces of `shaders/shared/` that go before it.
macro_rules! kernels {
    ($($variant:ident: $file:ident after $($piece:ident)*;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(super) enum Kernel {
            $($variant,)*
        }

        impl Kernel {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn source(self) -> String {
                match self {
                    $(Self::$variant => [
                        include_str!("../../../shaders/shared/launch.wgsl"),
                        $(include_str!(concat!(
                            "../../../shaders/shared/", stringify!($piece), ".wgsl"
                        )),)*
                        include_str!(concat!("../../../shaders/", stringify!($file), ".wgsl")),
                    ]
                    .join("\n"),)*
                }
            }
        }
    };
}

kernels! {
    Permute: permute after items stores job labels;
    Census: census after items stores job labels;
    Roster: roster after items stores job labels;
    Gather: gather after items stores;
    Standardize: standardize after items stores job labels fit;
    Tridiagonalize: tridiagonalize after stores job labels fit;
    Unscale: unscale after items stores job labels fit;
    Lengths: lengths after items stores job labels fit;
    Codes: codes after items stores job labels fit lda;
    LdaMoments: lda_moments after items stores job labels fit lda;
    LdaSolve: lda_solve after items stores job labels fit lda;
    LdaInvert: lda_invert after items stores job labels fit lda;
    LdaWeights: lda_weights after items stores job labels fit lda;
    Ridge: ridge after items stores job labels fit;
    LogisticErrors: logistic_errors after items stores job labels fit logistic;
    LogisticDirection: logistic_direction after items stores job labels fit logistic;
    LogisticSearch: logistic_search after items stores job labels fit logistic;
    Product: product after product;
    ProductNarrow: product_narrow after items product;
    Evidence: evidence after items stores job labels scores;
    Auc: auc after items stores job labels scores;
    Hits: hits after items stores job labels scores;
    Regression: regression after items stores job labels scores;
    Accumulate: accumulate after items stores job labels scores;
    Reduce: reduce after items stores job labels scores;
}

impl Kernel {
    /// Whether a whole workgroup works on each item.
    pub fn is_cooperative(self) -> bool {
        matches!(self, Self::Product | Self::Tridiagonalize)
    }

    /// Parsed and validated, with no optional capability.
    pub fn module(self) -> Result<(naga::Module, naga::valid::ModuleInfo), String> {
        let source = self.source();
        let module =
            naga::front::wgsl::parse_str(&source).map_err(|e| e.emit_to_string(&source))?;
        let (checks, none) =
            (naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
        let info = naga::valid::Validator::new(checks, none).validate(&module);
        Ok((module, info.map_err(|error| error.emit_to_string(&source))?))
    }
}

pub(super) struct CompiledKernel {
    pub kernel: Kernel,
    pub pipeline: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
    /// Those from [`FIRST_STORE_BINDING`] on that the kernel uses, in ascending order.
    pub bindings: Vec<u32>,
}

#[derive(Clone, Default)]
pub(super) struct Pipelines(Arc<Mutex<HashMap<Kernel, Arc<CompiledKernel>>>>);

impl Gpu {
    pub(super) fn pipeline(&self, kernel: Kernel) -> GpuResult<Arc<CompiledKernel>> {
        let mut compiled = lock(&self.pipelines.0);
        if let Some(pipeline) = compiled.get(&kernel) {
            return Ok(Arc::clone(pipeline));
        }
        let pipeline = Arc::new(self.compile(kernel)?);
        compiled.insert(kernel, Arc::clone(&pipeline));
        Ok(pipeline)
    }

    fn compile(&self, kernel: Kernel) -> GpuResult<CompiledKernel> {
        let (module, info) = kernel.module().map_err(|message| self.failure(message))?;
        let mut bindings: Vec<u32> = (module.global_variables.iter())
            .filter(|(handle, _)| !info.get_entry_point(0)[*handle].is_empty())
            .filter_map(|(_, variable)| Some(variable.binding.as_ref()?.binding))
            .filter(|&binding| binding >= FIRST_STORE_BINDING)
            .collect();
        bindings.sort_unstable();
        let label = format!("{kernel:?}");
        self.guarded(|| {
            let module = self.device.create_shader_module(wgpu::ShaderModuleDescriptor {
                label: Some(&label),
                source: wgpu::ShaderSource::Wgsl(Cow::Owned(kernel.source())),
            });
            let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&label),
                layout: None,
                module: &module,
                entry_point: Some("main"),
                compilation_options: wgpu::PipelineCompilationOptions {
                    // Every kernel writes its workgroup memory before it reads it.
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            });
            CompiledKernel { kernel, layout: pipeline.get_bind_group_layout(0), pipeline, bindings }
        })
    }
}
