//! Runs a job where the options say, and lets Ctrl-C stop it.

use super::interrupt;
use crate::runtime::Runtime;
use crate::spec::{MachineSpec, ThreadSpec};
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct MachineOptions {
    #[command(flatten)]
    machine: MachineSpec,
    #[command(flatten)]
    threads: ThreadSpec,
}

impl MachineOptions {
    pub fn runtime(&self) -> Runtime {
        let mut runtime = Runtime::on(self.machine.clone());
        runtime.cancel = interrupt::flag();
        runtime
    }

    pub fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        on_threads(&self.threads, work)
    }
}

pub fn on_threads<T: Send>(
    threads: &ThreadSpec,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let Some(count) = threads.count()? else { return work() };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
    pool.map_err(|error| Error::Input(format!("cannot start {count} threads: {error}")))?
        .install(work)
}
