//! Colours that stay apart under the common kinds of colour blindness.

/// Red, green, blue and opacity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Colour(pub(super) [u8; 4]);

/// Okabe and Ito's palette, without its yellow, which is too faint for a line.
const SERIES: [u32; 7] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000];

/// ColorBrewer's RdBu, from blue to red.
const BLUE_TO_RED: [u32; 11] = [
    0x053061, 0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xf4a582, 0xd6604d,
    0xb2182b, 0x67001f,
];

impl Colour {
    pub const INK: Self = Self::hex(0x1a1a1a);
    pub const GREY: Self = Self::hex(0x6b6b6b);
    pub const PALE: Self = Self::hex(0xc8c8c8);
    pub const WHITE: Self = Self::hex(0xffffff);
    pub const N_SERIES: usize = SERIES.len();

    const fn hex(rgb: u32) -> Self {
        Self((rgb << 8 | 0xff).to_be_bytes())
    }

    /// The colour of a figure's n-th line.
    pub fn series(index: usize) -> Self {
        Self::hex(SERIES[index % SERIES.len()])
    }

    pub fn rgba(self) -> [u8; 4] {
        self.0
    }

    pub fn faded(self, opacity: f64) -> Self {
        let [red, green, blue, _] = self.0;
        Self([red, green, blue, (opacity * 255.0).round() as u8])
    }

    /// Ink or white, whichever can be read on this colour.
    pub fn contrasting(self) -> Self {
        let [red, green, blue, _] = self.0.map(f64::from);
        if 0.299 * red + 0.587 * green + 0.114 * blue > 135.0 { Self::INK } else { Self::WHITE }
    }
}

/// Gives values their colour.
#[derive(Clone, Copy)]
pub(crate) struct ColourScale {
    pub(super) low: f64,
    pub(super) high: f64,
    diverging: bool,
}

impl ColourScale {
    /// Blue below `centre`, white at it and red above, reaching equally far both ways.
    pub fn diverging(centre: f64, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = finite_range(values.into_iter().chain([centre]));
        let reach = (high - centre).max(centre - low);
        Self { low: centre - reach, high: centre + reach, diverging: true }
    }

    /// White at the lowest value and red at the highest.
    pub fn rising(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = finite_range(values);
        Self { low, high, diverging: false }
    }

    /// Diverging where there is a centre.
    pub fn around(centre: Option<f64>, values: impl IntoIterator<Item = f64>) -> Self {
        match centre {
            Some(centre) => Self::diverging(centre, values),
            None => Self::rising(values),
        }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    pub fn range(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    /// Evenly spaced colours, from the low end to the high one.
    pub fn palette(&self, count: usize) -> Vec<[u8; 4]> {
        let step = (self.high - self.low) / (count - 1) as f64;
        (0..count).map(|index| self.colour(self.low + index as f64 * step).0).collect()
    }

    /// Grey for NaN.
    pub fn colour(&self, value: f64) -> Colour {
        if value.is_nan() {
            return Colour::PALE;
        }
        let share = self.share(value).clamp(0.0, 1.0);
        let position = if self.diverging { share * 10.0 } else { 5.0 + share * 5.0 };
        let stop = (position as usize).min(9);
        let [from, to] =
            [stop, stop + 1].map(|stop| Colour::hex(BLUE_TO_RED[stop]).0.map(f64::from));
        let mix = position - stop as f64;
        Colour(std::array::from_fn(|part| (from[part] + (to[part] - from[part]) * mix + 0.5) as u8))
    }
}

/// The lowest and highest finite value, moved apart if they are all but equal.
pub(super) fn finite_range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values
        .into_iter()
        .filter(|value| value.is_finite())
        .map(|value| value.clamp(-1e300, 1e300));
    let range = finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = range.unwrap_or((0.0, 1.0));
    let size = low.abs().max(high.abs());
    if high - low > (1e-9 * size).max(1e-300) {
        return (low, high);
    }
    let margin = if size > 1e-290 { 0.1 * size } else { 1.0 };
    (low - margin, high + margin)
}
