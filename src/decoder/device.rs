//! Which engine runs a batch.

use serde_json::{Map, Value};

use crate::Result;
use crate::engine::cpu::{Cpu, instruction_set};
use crate::engine::reference::Reference;
use crate::engine::{Batch, Engine};

/// Where a batch runs. The same seed gives the same folds and permutations on all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU where there is one and the job is large enough to gain, else the CPU.
    #[default]
    Auto,
    /// The tuned CPU engine, in f32.
    Cpu,
    /// The best GPU adapter there is, even a software one.
    Gpu,
    /// The plain f64 engine that the others are tested against. It is slow.
    Reference,
}

/// An engine, with what a result says about it.
pub(super) struct Placed {
    pub engine: Box<dyn Engine>,
    pub name: String,
    /// Where each stage runs.
    pub stages: Map<String, Value>,
}

impl Device {
    pub(super) fn place(&self, _batch: &Batch, _n_sets: usize) -> Result<Placed> {
        Ok(self.on_host())
    }

    /// The engine for what no GPU does.
    pub(super) fn on_host(&self) -> Placed {
        let (engine, name): (Box<dyn Engine>, _) = match self {
            Self::Reference => (Box::new(Reference), "reference".to_owned()),
            _ => (Box::new(Cpu), format!("cpu ({})", instruction_set())),
        };
        let stages = ["fit", "scoring", "metric", "null"]
            .map(|stage| (stage.to_owned(), name.clone().into()));
        Placed { engine, name, stages: stages.into_iter().collect() }
    }
}
