//! The FIF format of MNE and Neuromag: epochs and continuous data, whole or split.

mod codes;
mod epochs;
mod info;
mod projector;
mod raw;
mod tree;

use std::path::{Path, PathBuf};

use crate::Result;
use crate::data::Event;
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::context::{ReadContext, beside};
use crate::io::parsed::{Parsed, RecordingStart};
use codes::{block, tag};
use info::Info;
use tree::{Tag, TagBlock};

/// The file-id tag that every file starts with.
pub(crate) const MAGIC: &[u8] = &[0, 0, 0, 100, 0, 0, 0, 31];
const MAX_PARTS: usize = 1000;
const PREVIOUS_FILE: f64 = 1.0;
const NEXT_FILE: f64 = 2.0;

/// One file of a recording.
struct SplitFile {
    root: TagBlock,
    info: Info,
}

pub(crate) fn read(path: &Path, bytes: Bytes, context: &mut ReadContext) -> Result<Parsed> {
    let root = TagBlock::parse(&bytes)?;
    if epochs::find(&root).is_some() || raw::find(&root).is_some() {
        let parts = read_parts(path, root, context)?;
        context.typed_rows.extend(0..parts[0].info.channels.len());
        match epochs::find(&parts[0].root) {
            Some(_) => epochs::read(&parts, context.options.may_map).map(Parsed::from),
            None => raw::read(&parts, context).map(Parsed::from),
        }
    } else {
        let others = [
            (block::EVOKED, "averaged (evoked) responses"),
            (block::ICA, "an ICA solution"),
            (block::INVERSE, "an inverse operator"),
            (block::FORWARD, "a forward solution"),
            (block::COVARIANCE, "a covariance matrix"),
            (block::EVENTS, "a list of events"),
            (block::ANNOTATIONS, "annotations"),
            (block::MEAS_INFO, "measurement info"),
        ];
        let held = others.iter().find(|(kind, _)| root.find(*kind).is_some());
        refuse!(
            "the file holds {} and no single trials; give the epochs (-epo.fif) or the raw recording",
            held.map_or("no signals", |(_, what)| what)
        )
    }
}

/// The list of events or the annotations in a file of their own, for a recording that begins at `start`.
pub(crate) fn read_events(
    bytes: &Bytes,
    sfreq: f64,
    start: RecordingStart,
    warnings: &mut Vec<String>,
) -> Result<Vec<Event>> {
    let root = TagBlock::parse(bytes)?;
    if let Some(block) = root.find(block::ANNOTATIONS) {
        if info::date_of(block)?.is_some() {
            return raw::annotations(&root, sfreq, start);
        }
        let events = raw::annotations(&root, sfreq, RecordingStart::default())?;
        start.doubt_undated(&events, sfreq, warnings);
        return Ok(events);
    }
    let Some(events) = root.find(block::EVENTS) else {
        refuse!("the file holds neither events nor annotations")
    };
    let event = |(sample, _, name): (f64, i64, String)| Event {
        onset: (sample - start.first_sample) / sfreq,
        duration: 0.0,
        name,
    };
    Ok(epochs::event_list(events)?.into_iter().filter(|event| event.1 != 0).map(event).collect())
}

fn read_parts(path: &Path, root: TagBlock, context: &mut ReadContext) -> Result<Vec<SplitFile>> {
    if reference(&root, PREVIOUS_FILE)?.is_some() {
        context.warn("this continues an earlier file, which was not read; name the first part");
    }
    let mut parts = vec![SplitFile { info: Info::read(&root)?, root }];
    let mut paths = vec![path.to_owned()];
    while let Some(next) = next_path(&paths[paths.len() - 1], &parts[parts.len() - 1].root)? {
        let name = next.display();
        require!(!paths.contains(&next), "the split files form a cycle: {name} comes twice");
        require!(
            parts.len() < MAX_PARTS,
            "the recording is split into more than {MAX_PARTS} files"
        );
        require!(
            next.exists(),
            "the recording continues in {name}, which is missing; keep the parts of a split file \
             together, under the names they were saved with"
        );
        let read = |bytes: Bytes| {
            let root = TagBlock::parse(&bytes)?;
            let (info, first) = (Info::read(&root)?, &parts[0].info);
            let names =
                |info: &Info| info.channels.iter().map(|c| c.name.clone()).collect::<Vec<_>>();
            require!(
                info.sfreq == first.sfreq && names(&info) == names(first),
                "this part has other channels or another sampling rate than the first"
            );
            Ok(SplitFile { root, info })
        };
        parts.push(context.open(&next).and_then(read).map_err(|error| error.in_file(&next))?);
        paths.push(next);
    }
    Ok(parts)
}

fn reference(root: &TagBlock, role: f64) -> Result<Option<&TagBlock>> {
    for reference in root.all(block::REFERENCE) {
        if reference.tag(tag::REF_ROLE).map(Tag::number).transpose()? == Some(role) {
            return Ok(Some(reference));
        }
    }
    Ok(None)
}

fn next_path(path: &Path, root: &TagBlock) -> Result<Option<PathBuf>> {
    let Some(next) = reference(root, NEXT_FILE)? else { return Ok(None) };
    if let Some(name) = next.tag(tag::REF_FILE_NAME) {
        return Ok(Some(beside(path, &name.text()?)));
    }
    // Without a name, `a.fif` is followed by `a-1.fif`, and that by `a-2.fif`.
    let number = next.required(tag::REF_FILE_NUMBER, "the name of its next part")?.number()?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let (stem, extension) = name.split_once('.').unwrap_or((&name, "fif"));
    let stem = stem.strip_suffix(&format!("-{}", number - 1.0)).unwrap_or(stem);
    Ok(Some(path.with_file_name(format!("{stem}-{number}.{extension}"))))
}
