//! Structs whose fields are written only where they say something.

use serde::{Deserialize, Deserializer};

/// Declares a struct whose fields are left out of the JSON at their defaults.
macro_rules! sparse {
    ($(#[$meta:meta])* struct $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default)]
        pub(crate) struct $name {
            $(
                $(#[$field_meta])*
                #[serde(skip_serializing_if = "super::sparse::is_default")]
                pub $field: $type,
            )+
        }
    };
}

pub(super) use sparse;

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Reads `null` as `Some(None)`, so that a key that holds it is written back.
pub(super) fn present<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    from: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(from).map(Some)
}
