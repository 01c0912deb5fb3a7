use super::{Anova, BandPass, Csp, Ems, Ica, Pca, Psd, Spoc, Tangent, Xdawn};

macro_rules! transforms {
    ($($(#[$doc:meta])* $settings:ident,)*) => {
        /// A step that a decoder fits on each training fold.
        ///
        /// Made with `into` from the settings of a step, or parsed from text such as
        /// `csp:4,shrinkage=0.1`, which is also how it is displayed.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Transform {
            $($(#[$doc])* $settings($settings),)*
        }

        $(impl From<$settings> for Transform {
            fn from(settings: $settings) -> Self {
                Self::$settings(settings)
            }
        })*
    };
}

transforms! {
    /// A band-pass filter.
    BandPass,
    /// Common spatial patterns.
    Csp,
    /// Source power comodulation.
    Spoc,
    /// Filters for evoked responses.
    Xdawn,
    /// Effect-matched spatial filters.
    Ems,
    /// Power spectra.
    Psd,
    /// Covariances in the Riemannian tangent space.
    Tangent,
    /// Principal components.
    Pca,
    /// Independent components.
    Ica,
    /// The features with the largest F.
    Anova,
}
