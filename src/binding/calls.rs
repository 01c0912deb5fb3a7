//! Python's keyword arguments, written as a JSON object, as analyses.

use std::path::PathBuf;

use super::parts::Parts;
use crate::options::fill;
use crate::rsa::Rsa;
use crate::runtime::Runtime;
use crate::spec::{
    CheckpointSpec, CrossSpec, DecodeSpec, GroupInputSpec, GroupSpec, MachineSpec, ModelSpec,
    RsaSpec, ThreadSpec,
};
use crate::store::ResultSource;
use crate::{Cross, Decoder, Epochs, Group, GroupResult, GroupTest, Model, Result};

fn runtime(
    machine: MachineSpec,
    saving: &CheckpointSpec,
    folder: Option<PathBuf>,
) -> Result<Runtime> {
    let mut runtime = Runtime::on(machine);
    runtime.checkpoint = folder.zip(Some(saving.interval()?));
    Ok(runtime)
}

/// The options of `chronodec.decode`.
pub struct DecodeCall {
    /// The analysis.
    pub decoder: Decoder,
    cross: CrossSpec,
}

impl DecodeCall {
    /// `checkpoint` is the folder for the run's state.
    pub fn new(options: &str, checkpoint: Option<PathBuf>, has_test_set: bool) -> Result<Self> {
        let (mut spec, mut cross, mut machine, mut saving): (
            DecodeSpec,
            CrossSpec,
            MachineSpec,
            CheckpointSpec,
        ) = Default::default();
        fill(options, &mut [&mut spec, &mut cross, &mut machine, &mut saving])?;
        cross.check(has_test_set)?;
        Ok(Self {
            decoder: Decoder { spec, runtime: runtime(machine, &saving, checkpoint)? },
            cross,
        })
    }

    /// The two sets, used as the options say.
    pub fn cross<'a>(&self, train: &'a Epochs, test: &'a Epochs) -> Cross<'a> {
        Cross::of(train, test, self.cross.clone())
    }
}

/// From the options of `chronodec.rsa`, without the model RDMs.
pub fn rsa(options: &str, checkpoint: Option<PathBuf>) -> Result<Rsa> {
    let (mut spec, mut machine, mut saving): (RsaSpec, MachineSpec, CheckpointSpec) =
        Default::default();
    fill(options, &mut [&mut spec, &mut machine, &mut saving])?;
    Ok(Rsa::of(spec, runtime(machine, &saving, checkpoint)?))
}

/// From the options that choose a model.
pub fn model(options: &str) -> Result<Model> {
    let mut spec = ModelSpec::default();
    fill(options, &mut [&mut spec])?;
    Ok(Model(spec))
}

/// From the option `threads`. None for one a core.
pub fn thread_count(options: &str) -> Result<Option<usize>> {
    let mut spec = ThreadSpec::default();
    fill(options, &mut [&mut spec])?;
    spec.count()
}

/// One member of a group.
pub enum Participant<'a> {
    /// A saved result.
    Folder(PathBuf),
    /// A result in memory.
    Held(Box<Parts<'a>>),
}

/// The options of `chronodec.group`.
pub struct GroupCall {
    /// The test.
    pub test: GroupTest,
    inputs: GroupInputSpec,
}

impl GroupCall {
    /// Checks the options too, as reading the participants can take long.
    pub fn new(options: &str) -> Result<Self> {
        let (mut spec, mut inputs): (GroupSpec, GroupInputSpec) = Default::default();
        fill(options, &mut [&mut spec, &mut inputs])?;
        spec.check()?;
        Ok(Self { test: GroupTest { spec, runtime: Runtime::default() }, inputs })
    }

    /// The participants of one side.
    pub fn group(&self, participants: &[Participant]) -> Result<Group> {
        let member = |(place, participant): (usize, &Participant)| match participant {
            Participant::Folder(dir) => ResultSource::open(dir),
            Participant::Held(parts) => {
                Ok(Group::member(place, &parts.0, self.test.spec.uses_own_nulls()))
            }
        };
        let members = participants.iter().enumerate().map(member).collect::<Result<_>>()?;
        Group::of_results(members, self.inputs.mixed_settings)
    }

    /// Tests `first` against chance, or against one of the others.
    pub fn run(
        &self,
        first: Group,
        paired: Option<Group>,
        versus: Option<Group>,
    ) -> Result<GroupResult> {
        self.test.run_given(first, self.inputs.chance, paired, versus)
    }
}
