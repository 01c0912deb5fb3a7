//! MATLAB's tables, strings and categorical arrays.
//!
//! In a variable such an object is only a reference: the numbers 0xDD000000, its number of axes,
//! their sizes, its own number and its class's. Its properties are in a cell array elsewhere in the
//! file. The first cell lists names, classes, objects and each object's properties, as 32-bit words
//! in regions whose offsets stand at its start. The cells from the third on hold the values.

use super::{Node, Structs, Value, v5};
use crate::data::cell;
use crate::error::{refuse, require};
use crate::io::binary::inflate::Budget;
use crate::io::containers::stored::UnreadArray;
use crate::{Error, Result};

const REFERENCE: f64 = 0xdd00_0000_u32 as f64;
const VALUE_IN_CELL: usize = 1;

type Cells = Vec<Option<String>>;

/// The objects of one file.
pub(crate) struct Objects<'a> {
    variables: &'a Structs,
}

struct Instance {
    class: String,
    properties: Structs,
}

fn damaged() -> Error {
    Error::Input("it is a MATLAB object whose data is damaged or of an unknown version".into())
}

impl<'a> Objects<'a> {
    pub fn of(variables: &'a Structs) -> Self {
        Self { variables }
    }

    /// The columns of a table. One of several numbers a row is split, and one of another class is empty.
    pub fn table(&self, value: &Value) -> Result<Vec<(String, Cells)>> {
        let store = self.store()?;
        let Instance { class, properties } = instance(&store, value)?;
        require!(class == "table", "it is a MATLAB {class}, and not a table");
        let Value::Cells(data) = properties.get("data")? else { return Ok(Vec::new()) };
        let n_rows = properties.number("nrows")?.unwrap_or(0.0) as usize;
        Budget::for_file(0).spend_on_table(n_rows, data.len())?;
        let mut columns = Vec::new();
        for (name, node) in properties.get("varnames")?.to_cells()?.into_iter().zip(data) {
            let (name, value) = (name.unwrap_or_default(), node.load()?);
            let cells = cells_of(&store, &value).unwrap_or_default();
            match &value {
                Value::Numbers(array)
                    if reference(&value).is_none()
                        && array.shape.len() == 2
                        && array.shape[0] == n_rows
                        && array.shape[1] > 1 =>
                {
                    let width = array.shape[1];
                    let column = |at: usize| {
                        (
                            format!("{name}_{}", at + 1),
                            cells.iter().skip(at).step_by(width).cloned().collect(),
                        )
                    };
                    columns.extend((0..width).map(column));
                }
                _ => columns
                    .push((name, if cells.len() == n_rows { cells } else { vec![None; n_rows] })),
            }
        }
        Ok(columns)
    }

    /// The elements of a string array or a categorical one.
    pub fn cells(&self, value: &Value) -> Result<Cells> {
        cells_of(&self.store()?, value)
    }

    /// The cell array with all objects' data.
    fn store(&self) -> Result<Vec<Node>> {
        let subsystem = match self.variables.get("")? {
            Value::Numbers(bytes) => v5::subsystem(bytes.raw()?.1)?.structs("")?,
            Value::Structs(group) => group,
            _ => return Err(damaged()),
        };
        match subsystem.get("MCOS")? {
            Value::Object(ref held) if let Value::Cells(cells) = &**held => Ok(cells.clone()),
            _ => Err(damaged()),
        }
    }
}

/// The number of the object that a value refers to. Within objects, references are plain arrays.
fn reference(value: &Value) -> Option<usize> {
    let held = if let Value::Object(held) = value { &**held } else { value };
    let Value::Numbers(array) = held else { return None };
    match (array.len() == 6).then(|| array.to_array())?.ok()?.as_slice()? {
        &[REFERENCE, 2.0, 1.0, 1.0, number, _] => Some(number as u32 as usize),
        _ => None,
    }
}

fn instance(store: &[Node], value: &Value) -> Result<Instance> {
    let Some(Value::Numbers(first)) = store.first().map(Node::load).transpose()? else {
        return Err(damaged());
    };
    let index = first.raw()?.1;
    let word = |at: usize| Some(u32::from_le_bytes(*index.get(at..)?.first_chunk()?) as usize);
    let read = || {
        let [classes, saved, objects, plain] = [word(8)?, word(12)?, word(16)?, word(20)?];
        let names = Vec::from_iter(
            index.get(40..classes)?.split(|&byte| byte == 0).filter(|name| !name.is_empty()),
        );
        let name = |number: usize| {
            Some(String::from_utf8_lossy(names.get(number.checked_sub(1)?)?).into_owned())
        };
        let object = objects + 24 * reference(value)?;
        let class = name(word(classes + 16 * word(object)? + 4)?)?;
        // A class that saves itself has its properties in another region than the rest.
        let (mut at, number) = match word(object + 12)? {
            0 => (plain, word(object + 16)?),
            number => (saved, number),
        };
        for _ in 0..number {
            at += (4 + 12 * word(at)?).next_multiple_of(8);
        }
        let mut properties = Structs::default();
        for entry in (0..word(at)?).map(|property| at + 4 + 12 * property) {
            if word(entry + 4)? == VALUE_IN_CELL {
                properties
                    .fields
                    .push((name(word(entry)?)?, vec![store.get(word(entry + 8)? + 2)?.clone()]));
            }
        }
        Some(Instance { class, properties })
    };
    read().filter(|_| matches!(word(0), Some(2..=4))).ok_or_else(damaged)
}

fn cells_of(store: &[Node], value: &Value) -> Result<Cells> {
    if reference(value).is_none() {
        return value.to_cells();
    }
    let Instance { class, properties } = instance(store, value)?;
    match class.as_str() {
        "string" => strings(&properties.get("any")?.into_stored("a string")?),
        "categorical" => {
            let names = properties.get("categoryNames")?.to_cells()?;
            let codes = properties.get("codes")?.into_array("a categorical's codes")?;
            Ok(codes
                .iter()
                .map(|&code| names.get((code as usize).checked_sub(1)?)?.clone())
                .collect())
        }
        _ => refuse!("it is a MATLAB {class}; save it as numbers or as a cell array of text"),
    }
}

/// 64-bit words: a version, the number of axes, their sizes, each string's length, and then all
/// their UTF-16 code units.
fn strings(array: &UnreadArray) -> Result<Cells> {
    let (element, raw) = array.raw()?;
    require!(element.size() == 8 && !element.big_endian, "{}", damaged());
    let word = |at: usize| Some(u64::from_le_bytes(*raw.get(at.checked_mul(8)?..)?.first_chunk()?));
    let read = || {
        let lengths = 2usize.checked_add(word(1)? as usize)?;
        let count =
            (2..lengths).try_fold(1usize, |count, at| count.checked_mul(word(at)? as usize))?;
        let mut units = raw.get(lengths.checked_add(count)?.checked_mul(8)?..)?.as_chunks::<2>().0;
        let string = |at: usize| match word(at)? {
            u64::MAX => Some(None),
            len => {
                let own = Vec::from_iter(
                    units.split_off(..len as usize)?.iter().map(|&unit| u16::from_le_bytes(unit)),
                );
                Some(cell::of_text(&String::from_utf16_lossy(&own)))
            }
        };
        (lengths..lengths + count).map(string).collect::<Option<Cells>>()
    };
    read().ok_or_else(damaged)
}
