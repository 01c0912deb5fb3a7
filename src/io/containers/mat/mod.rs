//! MATLAB's MAT files, versions 5 to 7.3.
//!
//! Values are parsed when they are asked for. So a long history of settings costs nothing, and no
//! depth of nesting or cycle of references can take a reader further than it chooses to go.

mod objects;
mod v5;
mod v73;

use ndarray::ArrayD;

pub(crate) use objects::Objects;

use super::stored::UnreadArray;
use crate::Result;
use crate::data::cell;
use crate::error::refuse;
use crate::io::binary::bytes::Bytes;

/// Cell arrays are searched for data sets only if they are this short.
const MAX_SEARCHED_CELLS: usize = 256;

/// A value that has not been parsed yet.
#[derive(Clone)]
pub(crate) enum Node {
    V5(v5::DataElement),
    V73(v73::Hdf5Object),
}

/// Arrays have MATLAB's shapes, and lists are in its order, first axis fastest.
pub(crate) enum Value {
    /// `[]`, or any other array without elements.
    Empty,
    Numbers(UnreadArray),
    /// The rows of a character array.
    Text(Vec<String>),
    Cells(Vec<Node>),
    Structs(Structs),
    /// A table, a string or the like: the reference by which [`Objects`] finds it.
    Object(Box<Value>),
    /// What cannot be read, as words for a message.
    Other(&'static str),
}

/// A struct array: each field has one node per element.
#[derive(Clone, Default)]
pub(crate) struct Structs {
    pub fields: Vec<(String, Vec<Node>)>,
}

pub(crate) fn is_mat(head: &[u8]) -> bool {
    matches!(head.get(124..128), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

/// The variables of a file, as the fields of one struct.
pub(crate) fn open(bytes: Bytes) -> Result<Structs> {
    match bytes.head(128)?.get(124..) {
        Some([0, 1, b'I', b'M']) => v5::variables(&bytes, false),
        Some([1, 0, b'M', b'I']) => v5::variables(&bytes, true),
        Some([0, 2, b'I', b'M'] | [2, 0, b'M', b'I']) => v73::variables(bytes),
        _ => refuse!("this is not a MAT file of version 5 or later; save it with -v7"),
    }
}

/// The variables that are structs, and the structs in variables that are cell or struct arrays,
/// under the names that MATLAB would give them.
pub(crate) fn structures(variables: &Structs) -> Result<Vec<(String, Structs)>> {
    let mut found = Vec::new();
    for (name, node) in variables.first() {
        if name.is_empty() || matches!(node, Node::V73(node) if node.is_plain_array()) {
            continue;
        }
        match node.load()? {
            Value::Structs(structs) if structs.len() == 1 => found.push((name.to_owned(), structs)),
            Value::Structs(structs) if structs.len() <= MAX_SEARCHED_CELLS => {
                let element = |at| (format!("{name}({})", at + 1), structs.element(at));
                found.extend((0..structs.len()).map(element));
            }
            Value::Cells(cells) if cells.len() <= MAX_SEARCHED_CELLS => {
                for (place, cell) in (1..).zip(cells) {
                    if let Value::Structs(structs) = cell.load()? {
                        found.push((format!("{name}{{{place}}}"), structs));
                    }
                }
            }
            _ => {}
        }
    }
    Ok(found)
}

impl Node {
    pub fn load(&self) -> Result<Value> {
        match self {
            Self::V5(node) => node.load(),
            Self::V73(node) => node.load(),
        }
    }

    /// A number or a text as a table's cell, also from within a cell array of one element.
    pub fn to_cell(&self) -> Result<Option<String>> {
        match self.load()? {
            Value::Cells(cells) if cells.len() == 1 => cells[0].load()?.to_cell(),
            value => value.to_cell(),
        }
    }
}

impl Value {
    fn to_cell(&self) -> Result<Option<String>> {
        Ok(match self {
            Self::Numbers(array) if array.len() == 1 => array.cells()?.pop().flatten(),
            Self::Text(rows) if rows.len() == 1 => cell::of_text(&rows[0]),
            _ => None,
        })
    }

    /// Each element of a numeric, character or cell array as a table's cell.
    pub fn to_cells(&self) -> Result<Vec<Option<String>>> {
        match self {
            Self::Numbers(array) => array.cells(),
            Self::Text(rows) => Ok(rows.iter().map(|row| cell::of_text(row)).collect()),
            Self::Cells(cells) => cells.iter().map(Node::to_cell).collect(),
            _ => Ok(Vec::new()),
        }
    }

    /// A numeric array, with `what` it should be for the message if it is not one.
    pub fn into_stored(self, what: &str) -> Result<UnreadArray> {
        match self {
            Self::Numbers(array) => Ok(array),
            Self::Other(kind) => refuse!("{what} is {kind}; save it as a real, full array"),
            Self::Object(_) => refuse!("{what} is a MATLAB object; save it as a real, full array"),
            _ => refuse!("{what} is missing, or is not a numeric array"),
        }
    }

    pub fn into_array(self, what: &str) -> Result<ArrayD<f64>> {
        self.into_stored(what)?.to_array()
    }
}

impl Structs {
    pub fn len(&self) -> usize {
        self.fields.first().map_or(0, |(_, nodes)| nodes.len())
    }

    pub fn has(&self, field: &str) -> bool {
        !self.nodes(field).is_empty()
    }

    /// A field of every element; none if there is no such field.
    pub fn nodes(&self, field: &str) -> &[Node] {
        self.fields.iter().find(|(name, _)| name == field).map_or(&[], |(_, nodes)| nodes)
    }

    /// The fields of the first element.
    pub fn first(&self) -> impl Iterator<Item = (&str, &Node)> {
        self.fields.iter().filter_map(|(name, nodes)| Some((name.as_str(), nodes.first()?)))
    }

    fn element(&self, at: usize) -> Self {
        let field = |(name, nodes): &(String, Vec<Node>)| (name.clone(), vec![nodes[at].clone()]);
        Self { fields: self.fields.iter().map(field).collect() }
    }

    /// A field of the first element; empty if there is none.
    pub fn get(&self, field: &str) -> Result<Value> {
        self.nodes(field).first().map_or(Ok(Value::Empty), Node::load)
    }

    /// A field that is itself a struct array; one without elements if it is anything else.
    pub fn structs(&self, field: &str) -> Result<Self> {
        Ok(if let Value::Structs(structs) = self.get(field)? { structs } else { Self::default() })
    }

    pub fn text(&self, field: &str) -> Result<Option<String>> {
        self.get(field)?.to_cell()
    }

    pub fn number(&self, field: &str) -> Result<Option<f64>> {
        Ok(self.text(field)?.as_deref().and_then(cell::number))
    }

    /// A field of every element as a table's column; missing cells if there is no such field.
    pub fn column(&self, field: &str) -> Result<Vec<Option<String>>> {
        let mut cells = self.nodes(field).iter().map(Node::to_cell).collect::<Result<Vec<_>>>()?;
        cells.resize(self.len(), None);
        Ok(cells)
    }

    pub fn numbers(&self, field: &str) -> Result<Vec<Option<f64>>> {
        Ok(self.column(field)?.iter().map(|text| cell::number(text.as_ref()?)).collect())
    }
}

/// The rows of a character array whose UTF-16 code units are stored column by column.
fn rows_of_text(units: &[u16], n_rows: usize) -> Value {
    let row = |row: usize| {
        String::from_utf16_lossy(&units[row..].iter().step_by(n_rows).copied().collect::<Vec<_>>())
    };
    Value::Text((0..n_rows.min(units.len())).map(row).collect())
}
