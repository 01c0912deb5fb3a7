//! The options that say where a job runs, and with how much of the machine.

use crate::{Decoder, Device, Error, Precision, Result};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Machine")]
pub struct MachineOptions {
    /// Where to run; auto takes a hardware GPU where there is one and it pays
    #[arg(long, value_enum, default_value = "auto")]
    device: DeviceName,
    /// Arithmetic on the CPU; auto scores in 16-bit integers where that is faster and accurate
    #[arg(long, value_name = "auto|f32", default_value = "auto")]
    precision: Precision,
    /// On a GPU, store the data as f16, in half the memory; arithmetic stays f32
    #[arg(long)]
    half_precision: bool,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Most memory to use, such as 800M or 4G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<usize>,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum DeviceName {
    Auto,
    Cpu,
    Gpu,
    Reference,
}

impl MachineOptions {
    /// Also lets Ctrl-C stop the decoder.
    pub fn apply(&self, decoder: Decoder) -> Decoder {
        let decoder = decoder.precision(self.precision).half_precision(self.half_precision);
        let decoder = decoder.device(self.device()).cancel(crate::command::interrupt::flag());
        self.memory.into_iter().fold(decoder, Decoder::memory)
    }

    fn device(&self) -> Device {
        match self.device {
            DeviceName::Auto => Device::Auto,
            DeviceName::Cpu => Device::Cpu,
            DeviceName::Gpu => Device::Gpu,
            DeviceName::Reference => Device::Reference,
        }
    }

    /// Runs `work` on the threads that were asked for.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        on_threads(self.threads, work)
    }
}

/// Runs `work` on that many threads, or else on one for each core.
pub fn on_threads<T: Send>(
    threads: Option<u16>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let Some(threads) = threads else { return work() };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build();
    pool.map_err(|error| Error::Input(format!("cannot start {threads} threads: {error}")))?
        .install(work)
}

/// Units are powers of 1024, however they are spelt; a bare number is bytes.
fn parse_size(text: &str) -> Result<usize, String> {
    let lower = text.trim().to_lowercase();
    let bare = lower.trim_end_matches('b').trim_end_matches('i');
    let power = ['k', 'm', 'g', 't']
        .iter()
        .position(|&unit| bare.ends_with(unit))
        .map_or(0, |place| place + 1);
    match bare[..bare.len() - power.min(1)].trim().parse::<f64>() {
        Ok(number) if number > 0.0 => Ok((number * 1024f64.powi(power as i32)) as usize),
        _ => Err("give a size such as 800M or 4G".to_owned()),
    }
}
