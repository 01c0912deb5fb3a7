//! Letter shapes and widths, from the DejaVu Sans that is built in.

use std::sync::LazyLock;

use skrifa::instance::{LocationRef, Size};
use skrifa::outline::OutlinePen;
use skrifa::{FontRef, GlyphId, MetadataProvider};
use tiny_skia::{Path, PathBuilder};

/// Where systems keep a font with Chinese, Japanese and Korean, which DejaVu lacks.
const FALLBACK_FILES: [&str; 9] = [
    "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/noto-cjk/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/google-noto-sans-cjk-fonts/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/truetype/wqy/wqy-microhei.ttc",
    "/usr/share/fonts/truetype/droid/DroidSansFallbackFull.ttf",
    "/System/Library/Fonts/Supplemental/Arial Unicode.ttf",
    "/System/Library/Fonts/Hiragino Sans GB.ttc",
    "C:\\Windows\\Fonts\\msyh.ttc",
    "C:\\Windows\\Fonts\\simsun.ttc",
];

static BUILT_IN: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::new(dejavu::sans::regular()).expect("DejaVu Sans is a valid font"));

/// Read only once a letter is missing.
static FALLBACK: LazyLock<Vec<u8>> = LazyLock::new(|| {
    FALLBACK_FILES.iter().find_map(|file| std::fs::read(file).ok()).unwrap_or_default()
});

fn glyph(letter: char) -> (FontRef<'static>, GlyphId) {
    let find = |font: FontRef<'static>| font.charmap().map(letter).map(|glyph| (font, glyph));
    find(BUILT_IN.clone())
        .or_else(|| find(FontRef::from_index(&FALLBACK, 0).ok()?))
        .unwrap_or_else(|| (BUILT_IN.clone(), GlyphId::NOTDEF))
}

/// A letter that is not built in gets a full square, so that the layout is the same on every system.
fn advance(letter: char, size: f64) -> f64 {
    let metrics = BUILT_IN.glyph_metrics(Size::new(size as f32), LocationRef::default());
    BUILT_IN
        .charmap()
        .map(letter)
        .and_then(|glyph| metrics.advance_width(glyph))
        .map_or(size, f64::from)
}

pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    text.chars().map(|letter| advance(letter, size)).sum()
}

/// The text, with an ellipsis for its middle if it is wider than `width`.
pub(crate) fn shorten(text: &str, size: f64, width: f64) -> String {
    if text_width(text, size) <= width {
        return text.to_owned();
    }
    let fitting = |letters: &mut dyn Iterator<Item = char>| -> Vec<char> {
        let mut room = (width - advance('…', size)) / 2.0;
        let fits = |&letter: &char| {
            room -= advance(letter, size);
            room >= 0.0
        };
        letters.take_while(fits).collect()
    };
    let (head, tail) = (fitting(&mut text.chars()), fitting(&mut text.chars().rev()));
    head.iter().chain(&['…']).chain(tail.iter().rev()).collect()
}

/// The letters' outlines, starting at the origin on the baseline.
pub(super) fn outline(text: &str, size: f64) -> Option<Path> {
    let mut pen = Pen { path: PathBuilder::new(), left: 0.0 };
    for letter in text.chars() {
        let (font, glyph) = glyph(letter);
        if let Some(outline) = font.outline_glyphs().get(glyph) {
            // A damaged letter of a system font is left blank.
            let _ = outline.draw(Size::new(size as f32), &mut pen);
        }
        pen.left += advance(letter, size) as f32;
    }
    pen.path.finish()
}

struct Pen {
    path: PathBuilder,
    left: f32,
}

impl OutlinePen for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.left + x, -y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.left + x, -y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.left + x1, -y1, self.left + x, -y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.left + x1, -y1, self.left + x2, -y2, self.left + x, -y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
