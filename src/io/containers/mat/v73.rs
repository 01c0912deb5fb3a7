//! MAT version 7.3: HDF5, with axes reversed and each value's class in an attribute.

use std::sync::{Arc, Mutex, PoisonError};

use hdf5_pure::{DType, Dataset, Datatype, DatatypeByteOrder, File, FileAccessProperties, Group};
use hdf5_pure::{MetadataCacheConfig, Object, ReadSeekSource};

use super::{Structs, Value, rows_of_text};
use crate::error::require;
use crate::io::binary::bytes::{Bytes, product};
use crate::io::binary::element::{Element, Number};
use crate::io::binary::inflate::Budget;
use crate::io::containers::stored::{Dtype, UnreadArray};
use crate::{Error, Result};

const FOREIGN: &str = "of a type that MATLAB does not write";
const METADATA_CACHE: usize = 16 << 20;
/// About the memory that one followed reference takes.
const HANDLE_SIZE: u64 = 512;

#[derive(Clone)]
pub(crate) struct Hdf5Object {
    object: Arc<Object>,
    /// Shared by the whole file, as many references may lead to one compressed array.
    budget: Arc<Mutex<Budget>>,
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::Input(format!("this version 7.3 MAT file is cut off or damaged ({error})"))
}

pub(crate) fn variables(bytes: Bytes) -> Result<Structs> {
    let source = ReadSeekSource::new(bytes.stream(0)).map_err(damaged)?;
    let cache = MetadataCacheConfig::new(METADATA_CACHE);
    let properties = FileAccessProperties::new().with_metadata_cache(cache);
    let root = File::from_source_with_options(source, properties).map_err(damaged)?.root();
    let budget = Arc::new(Mutex::new(Budget::for_file(bytes.len())));
    Hdf5Object { object: Arc::new(Object::Group(root.clone())), budget }.structs(&root)
}

impl Hdf5Object {
    fn child(&self, object: Object) -> super::Node {
        super::Node::V73(Self { object: Arc::new(object), budget: self.budget.clone() })
    }

    /// MATLAB's shape of a data set, once the budget allows `item_size` bytes for each element.
    fn shape(&self, dataset: &Dataset, item_size: u64) -> Result<Vec<usize>> {
        let sizes = |shape: Vec<u64>| shape.iter().rev().map(|&size| size as usize).collect();
        let shape: Vec<usize> = sizes(dataset.shape().map_err(damaged)?);
        let chunk: Vec<usize> = sizes(dataset.chunk_shape().map_err(damaged)?.unwrap_or_default());
        let n_items = product(shape.iter().map(|&size| size.max(1))).max(product(chunk));
        let item_size = item_size.max(dataset.element_size().map_err(damaged)?);
        let mut budget = self.budget.lock().unwrap_or_else(PoisonError::into_inner);
        budget.spend(n_items.saturating_mul(item_size))?;
        Ok(shape)
    }

    /// Loading such a value reads all of it, so a search for structs passes it by.
    pub(crate) fn is_plain_array(&self) -> bool {
        let Object::Dataset(dataset) = &*self.object else { return false };
        !matches!(dataset.dtype(), Ok(DType::ObjectReference))
    }

    pub(crate) fn load(&self) -> Result<Value> {
        let attributes = match &*self.object {
            Object::Group(group) => group.attrs(),
            Object::Dataset(dataset) => dataset.attrs(),
            _ => return Ok(Value::Other(FOREIGN)),
        };
        let attributes = attributes.map_err(damaged)?;
        let class = attributes.get("MATLAB_class").and_then(|class| class.as_str());
        let has = |name: &str| attributes.get(name).is_some_and(|value| value.as_u64() != Some(0));
        match &*self.object {
            _ if has("MATLAB_empty") => Ok(Value::Empty),
            _ if has("MATLAB_sparse") => Ok(Value::Other("a sparse matrix")),
            Object::Dataset(dataset) if has("MATLAB_object_decode") => {
                Ok(Value::Object(self.array(dataset, "")?.into()))
            }
            _ if has("MATLAB_object_decode") => Ok(Value::Other("a MATLAB object")),
            Object::Group(group) => self.structs(group).map(Value::Structs),
            Object::Dataset(dataset) => self.array(dataset, class.unwrap_or_default()),
            _ => Ok(Value::Other(FOREIGN)),
        }
    }

    fn array(&self, dataset: &Dataset, class: &str) -> Result<Value> {
        let number = match dataset.dtype().map_err(damaged)? {
            DType::F32 => Number::F32,
            DType::F64 => Number::F64,
            DType::I8 => Number::I8,
            DType::I16 => Number::I16,
            DType::I32 => Number::I32,
            DType::I64 => Number::I64,
            DType::U8 => Number::U8,
            DType::U16 => Number::U16,
            DType::U32 => Number::U32,
            DType::U64 => Number::U64,
            DType::ObjectReference => return self.references(dataset).map(Value::Cells),
            DType::Compound(_) => return Ok(Value::Other("complex")),
            _ => return Ok(Value::Other(FOREIGN)),
        };
        let big_endian = matches!(
            dataset.datatype().map_err(damaged)?,
            Datatype::FixedPoint { byte_order: DatatypeByteOrder::BigEndian, .. }
                | Datatype::FloatingPoint { byte_order: DatatypeByteOrder::BigEndian, .. }
        );
        let (element, shape) = (Element { number, big_endian }, self.shape(dataset, 1)?);
        if shape.contains(&0) {
            return Ok(Value::Empty);
        }
        let raw = dataset.read_raw().map_err(damaged)?;
        let dtype = match class {
            "char" => {
                let units: Vec<u16> =
                    element.to_vec(&raw).iter().map(|&unit| unit as u16).collect();
                return Ok(rows_of_text(&units, shape.first().copied().unwrap_or(1)));
            }
            "logical" if element.size() == 1 => Dtype::Bool,
            _ => Dtype::Number(element),
        };
        UnreadArray::new(shape, dtype, true, raw.into(), 0).map(Value::Numbers)
    }

    fn references(&self, dataset: &Dataset) -> Result<Vec<super::Node>> {
        self.shape(dataset, HANDLE_SIZE)?;
        let objects = dataset.dereference().map_err(damaged)?;
        Ok(objects.into_iter().map(|object| self.child(object)).collect())
    }

    /// A field of a struct array is a list of references that has no class of its own.
    fn structs(&self, group: &Group) -> Result<Structs> {
        let mut fields = Vec::new();
        for (name, dataset) in group.iter_datasets().map_err(damaged)? {
            let is_list = matches!(dataset.dtype(), Ok(DType::ObjectReference))
                && !dataset.attrs().map_err(damaged)?.contains_key("MATLAB_class");
            let nodes = match is_list {
                true => self.references(&dataset)?,
                false => vec![self.child(Object::Dataset(Box::new(dataset)))],
            };
            fields.push((name, nodes));
        }
        for (name, child) in group.iter_groups().map_err(damaged)? {
            // The groups `#refs#` and `#subsystem#` are MATLAB's own. As in version 5, the data of
            // objects is a variable without a name.
            if name == "#subsystem#" {
                fields.push((String::new(), vec![self.child(Object::Group(child))]));
            } else if !name.starts_with('#') {
                fields.push((name, vec![self.child(Object::Group(child))]));
            }
        }
        let structs = Structs { fields };
        let is_even = structs.fields.iter().all(|(_, nodes)| nodes.len() == structs.len());
        require!(is_even, "the file is damaged: the fields of a struct array differ in length");
        Ok(structs)
    }
}
