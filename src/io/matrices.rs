//! Files of plain numbers with a row for each condition: RDMs and stimulus features.

use std::path::Path;

use ndarray::ArrayD;

use super::Reader;
use super::containers::mat::{self, Structs, Value};
use super::containers::{npy, workbook};
use super::context::ReadContext;
use super::text::{self, ColumnMeaning};
use crate::data::{Source, names};
use crate::error::{refuse, require};
use crate::{Error, Result};

/// The variables and fields of a MAT file that may name the conditions.
const NAME_FIELDS: [&str; 3] = ["conditions", "labels", "names"];

pub(crate) struct NamedMatrix {
    pub name: String,
    pub values: ArrayD<f64>,
    pub conditions: Option<Vec<String>>,
}

pub(crate) struct MatrixFile {
    /// At least one.
    pub items: Vec<NamedMatrix>,
    /// MATLAB stacks matrices along the last axis, and NumPy along the first.
    pub is_matlab: bool,
    /// The sampling rate and the first time, if the reader was given them.
    pub timing: Option<(f64, f64)>,
    pub sources: Vec<Source>,
    pub warnings: Vec<String>,
}

impl Reader {
    pub(crate) fn read_matrices(&self, path: &Path, columns: ColumnMeaning) -> Result<MatrixFile> {
        let mut context = ReadContext::new(self);
        let name = path.file_stem().unwrap_or_default().display().to_string();
        let read = || {
            let bytes = context.open(path)?;
            let head = bytes.head(128)?;
            if mat::is_mat(&head) {
                return Ok((of_mat(&mat::open(bytes)?)?, true));
            }
            let (values, conditions) = if head.starts_with(npy::MAGIC) {
                (npy::open(bytes, 0)?.to_array()?, None)
            } else {
                require!(
                    !head.starts_with(b"PK\x03\x04") || workbook::is_workbook(&bytes),
                    "save it as .npy, CSV or .mat"
                );
                text::parse_matrix(&context.text(&bytes)?, columns)?
            };
            Ok((vec![NamedMatrix { name, values, conditions }], false))
        };
        let (items, is_matlab) = { read }().map_err(|error: Error| error.in_file(path))?;
        let (sources, warnings) = context.finish(path)?;
        let timing = self.sfreq.map(|sfreq| (sfreq, self.tmin.unwrap_or(0.0)));
        Ok(MatrixFile { items, is_matlab, timing, sources, warnings })
    }
}

/// The structs with a field `RDM`, as rsatoolbox saves them, or else the numeric variables.
fn of_mat(variables: &Structs) -> Result<Vec<NamedMatrix>> {
    let shared = conditions_of(variables, 0)?;
    let (mut wrapped, mut bare) = (Vec::new(), Vec::new());
    for (variable, node) in variables.first() {
        match node.load()? {
            Value::Structs(structs) => {
                let names = structs.column("name")?;
                for (at, (node, name)) in structs.nodes("RDM").iter().zip(names).enumerate() {
                    let place = format!("{variable}({})", at + 1);
                    wrapped.push(NamedMatrix {
                        values: node.load()?.into_array(&format!("{place}.RDM"))?,
                        name: name.unwrap_or(place),
                        conditions: conditions_of(&structs, at)?.or_else(|| shared.clone()),
                    });
                }
            }
            Value::Numbers(array) if array.len() > 1 && !NAME_FIELDS.contains(&variable) => {
                let (name, conditions) = (variable.to_owned(), shared.clone());
                bare.push(NamedMatrix { name, values: array.to_array()?, conditions });
            }
            _ => {}
        }
    }
    require!(
        !wrapped.is_empty() || !bare.is_empty(),
        "it holds neither a numeric array nor structs with a field RDM; its variables are {}",
        names::list(variables.first().map(|(name, _)| name))
    );
    Ok(if wrapped.is_empty() { bare } else { wrapped })
}

fn conditions_of(structs: &Structs, element: usize) -> Result<Option<Vec<String>>> {
    let found = |&field: &&'static str| Some((field, structs.nodes(field).get(element)?));
    let Some((field, node)) = NAME_FIELDS.iter().find_map(found) else { return Ok(None) };
    match node.load()?.to_cells()?.into_iter().collect::<Option<Vec<String>>>() {
        Some(names) => Ok(Some(names).filter(|names| !names.is_empty())),
        None => refuse!("`{field}` must hold a name for every condition"),
    }
}
