/// A step that is fitted on each training fold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Transform {}

impl std::fmt::Display for Transform {
    fn fmt(&self, _: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {}
    }
}

impl std::str::FromStr for Transform {
    type Err = crate::Error;

    fn from_str(text: &str) -> crate::Result<Self> {
        crate::error::refuse!("unknown transform {text:?}")
    }
}
