//! The structure of a FIF file: big-endian tags, nested in blocks.

use std::collections::HashSet;

use crate::Result;
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::binary::element::{Element, Number};
use crate::io::text;

const BLOCK_START: i32 = 104;
const BLOCK_END: i32 = 105;
const MATRIX: u32 = 1 << 30;
const MAX_DEPTH: usize = 32;

/// Where a tag's data lies.
#[derive(Clone)]
pub(crate) struct Tag {
    pub kind: i32,
    data_type: u32,
    pub bytes: Bytes,
    pub offset: u64,
    pub len: u64,
}

#[derive(Default)]
pub(crate) struct TagBlock {
    kind: i32,
    pub tags: Vec<Tag>,
    children: Vec<TagBlock>,
}

impl TagBlock {
    /// The root block of a file.
    pub fn parse(bytes: &Bytes) -> Result<Self> {
        let (mut block, mut parents) = (Self::default(), Vec::new());
        let (mut position, mut visited, mut n_claimed) = (0, HashSet::new(), 0);
        while position < bytes.len() {
            let header: [u8; 16] = bytes.array(position)?;
            let [kind, data_type, len, next] =
                std::array::from_fn(|field| i32::from_be_bytes(header.as_chunks().0[field]));
            let (offset, len) = (position + 16, u64::from(len as u32));
            bytes.check(offset, len)?;
            n_claimed += len;
            require!(n_claimed <= bytes.len(), "the file is damaged: its tags overlap");
            let tag = Tag { kind, data_type: data_type as u32, bytes: bytes.clone(), offset, len };
            match kind {
                BLOCK_START => {
                    require!(parents.len() < MAX_DEPTH, "blocks nest more than {MAX_DEPTH} deep");
                    let child = Self { kind: tag.number()? as i32, ..Self::default() };
                    parents.push(std::mem::replace(&mut block, child));
                }
                BLOCK_END => {
                    if let Some(parent) = parents.pop() {
                        let child = std::mem::replace(&mut block, parent);
                        block.children.push(child);
                    }
                }
                _ => block.tags.push(tag),
            }
            require!(visited.insert(position), "the file is damaged: its tags form a cycle");
            position = match next {
                0 => offset + len,
                1.. => next as u64,
                _ => break,
            };
        }
        require!(
            parents.is_empty(),
            "the file is cut off: it ends inside a block at byte {}; copy or export it again",
            bytes.len()
        );
        Ok(block)
    }

    /// Every block of a kind below this one, in the file's order.
    pub fn all(&self, kind: i32) -> Vec<&Self> {
        let search = |child| -> Vec<&Self> {
            let below = Self::all(child, kind);
            (child.kind == kind).then_some(child).into_iter().chain(below).collect()
        };
        self.children.iter().flat_map(search).collect()
    }

    pub fn find(&self, kind: i32) -> Option<&Self> {
        self.all(kind).first().copied()
    }

    pub fn children(&self, kind: i32) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.kind == kind)
    }

    pub fn tags(&self, kind: i32) -> impl Iterator<Item = &Tag> {
        self.tags.iter().filter(move |tag| tag.kind == kind)
    }

    pub fn tag(&self, kind: i32) -> Option<&Tag> {
        self.tags(kind).next()
    }

    pub fn required(&self, kind: i32, what: &str) -> Result<&Tag> {
        match self.tag(kind) {
            Some(tag) => Ok(tag),
            None => refuse!("the file is damaged: it lacks {what}"),
        }
    }
}

impl Tag {
    pub fn element(&self) -> Result<Element> {
        Ok(match self.data_type & !MATRIX {
            2 | 16 => Number::I16,
            3 => Number::I32,
            4 => Number::F32,
            5 => Number::F64,
            20 | 21 => refuse!("the data is complex; save its magnitude or its real part"),
            other => refuse!("tag {} should hold numbers but has type {other}", self.kind),
        }
        .big())
    }

    pub fn raw(&self) -> Result<Vec<u8>> {
        self.bytes.read(self.offset, self.len)
    }

    pub fn numbers(&self) -> Result<Vec<f64>> {
        Ok(self.element()?.to_vec(&self.raw()?))
    }

    pub fn number(&self) -> Result<f64> {
        let element = self.element()?;
        require!(self.len >= element.size() as u64, "tag {} is empty", self.kind);
        Ok(element.to_vec(&self.bytes.read(self.offset, element.size() as u64)?)[0])
    }

    /// The shape of a matrix, which is stored after its values with the fastest axis first.
    pub fn shape<const N: usize>(&self) -> Result<[usize; N]> {
        let footer = 4 * (N as u64 + 1);
        let is_matrix = self.data_type & MATRIX != 0 && self.len >= footer;
        require!(is_matrix, "tag {} should hold a matrix", self.kind);
        let sizes = self.bytes.read(self.offset + self.len - footer, footer)?;
        let sizes = Number::U32.big().to_vec(&sizes);
        let shape = std::array::from_fn(|axis| sizes[N - 1 - axis] as usize);
        require!(
            sizes[N] == N as f64 && self.element()?.bytes_of(&shape) == self.len - footer,
            "the file is damaged: a matrix of shape {shape:?} is stored in {} bytes",
            self.len
        );
        Ok(shape)
    }

    /// MNE writes Latin-1, with other letters as `&#955;`. Its early versions wrote UTF-8.
    pub fn text(&self) -> Result<String> {
        let stored = text::utf8_or_windows(&self.raw()?);
        let mut pieces = stored.split("&#");
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let escape = piece.split_once(';');
            match escape.and_then(|(code, rest)| Some((char::from_u32(code.parse().ok()?)?, rest)))
            {
                Some((letter, rest)) => text.extend([letter].into_iter().chain(rest.chars())),
                None => text.extend(["&#", piece]),
            }
        }
        Ok(text)
    }

    pub fn names(&self) -> Result<Vec<String>> {
        Ok(self.text()?.split(':').map(|name| name.replace("{COLON}", ":")).collect())
    }
}
