//! Options that take one of a few words.

/// Declares an enum whose variants each have one word, in messages, files and all front ends.
macro_rules! choices {
    (
        $(#[$meta:meta])*
        $visibility:vis enum $name:ident { $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+ }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $(#[$meta])*
        #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
        $visibility enum $name {
            $($(#[$variant_meta])* #[cfg_attr(feature = "cli", value(name = $word))] $variant,)+
        }

        impl $name {
            pub(crate) const ALL: &'static [Self] = &[$(Self::$variant),+];

            pub(crate) fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.pad(self.word())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match Self::ALL.iter().find(|choice| choice.word() == text) {
                    Some(&choice) => Ok(choice),
                    None => $crate::error::refuse!("{text:?} is unknown: use {}", [$($word),+].join(", ")),
                }
            }
        }

        $crate::options::serde_as_text!($name);

        impl $crate::options::OptionValue for $name {
            fn python_type() -> String {
                format!("Literal{:?}", [$($word),+])
            }

            fn from_json(key: $crate::options::Key, value: &serde_json::Value) -> $crate::Result<Self> {
                match value.as_str().and_then(|word| word.parse().ok()) {
                    Some(choice) => Ok(choice),
                    None => $crate::options::refuse_value(key, &format!("one of {}", [$($word),+].join(", ")), value),
                }
            }
        }
    };
}

/// Stores a type as the text that its `Display` writes and its `FromStr` reads.
macro_rules! serde_as_text {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(
                &self,
                serializer: S,
            ) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(
                from: D,
            ) -> std::result::Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(from)?
                    .parse()
                    .map_err(serde::de::Error::custom)
            }
        }
    };
}

pub(crate) use {choices, serde_as_text};
