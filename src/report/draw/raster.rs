//! A canvas as PNG, at 300 dots per inch.

use tiny_skia::{
    FillRule, FilterQuality, IntSize, LineCap, LineJoin, Paint, Path, PathBuilder, Pattern, Pixmap,
    SpreadMode, Stroke, StrokeDash, Transform,
};

use super::canvas::{PathStep, Shape};
use super::{Anchor, Canvas, Colour, Image, Outline, Style, Text, font};

const DOTS_PER_UNIT: f64 = 3.0;
const DOTS_PER_METRE: u32 = 11_811;

impl Canvas {
    /// `spare` is working memory. Fresh pages cost about as much as the painting, so it pays to reuse it.
    pub fn to_png(&self, spare: &mut Vec<u8>) -> Vec<u8> {
        let [width, height] = [self.width, self.height].map(|side| (side * DOTS_PER_UNIT) as usize);
        spare.clear();
        spare.resize(width * height * 4, 0xff);
        let mut pixmap = pixmap(std::mem::take(spare), width, height);
        for shape in &self.shapes {
            match shape {
                Shape::Outline(outline, style) => paint_outline(&mut pixmap, outline, style),
                Shape::Text(text) => paint_text(&mut pixmap, text),
                Shape::Image(image) if image.disc => paint_disc(&mut pixmap, image),
                Shape::Image(image) => paint_cells(&mut pixmap, image),
            }
        }
        *spare = pixmap.take();
        encode(spare, width)
    }
}

/// Opaque RGBA pixels as an RGB file. The pixels are overwritten.
pub(super) fn encode(pixels: &mut [u8], width: usize) -> Vec<u8> {
    let n_pixels = pixels.len() / 4;
    for pair in 0..n_pixels / 2 {
        let both = u64::from_le_bytes(pixels.as_chunks().0[pair]);
        let packed = both & 0xff_ffff | (both >> 32) << 24;
        pixels[pair * 6..pair * 6 + 8].copy_from_slice(&packed.to_le_bytes());
    }
    if n_pixels % 2 == 1 {
        pixels.copy_within(n_pixels * 4 - 4.., n_pixels * 3 - 3);
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, (n_pixels / width) as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Up);
    let (xppu, yppu, unit) = (DOTS_PER_METRE, DOTS_PER_METRE, png::Unit::Meter);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu, yppu, unit }));
    let written =
        encoder.write_header().and_then(|mut png| png.write_image_data(&pixels[..n_pixels * 3]));
    written.expect("the pixels fill the image, and memory takes any write");
    file
}

fn pixmap(pixels: Vec<u8>, width: usize, height: usize) -> Pixmap {
    let size = IntSize::from_wh(width as u32, height as u32);
    size.and_then(|size| Pixmap::from_vec(pixels, size)).expect("no image is empty")
}

fn to_dots() -> Transform {
    Transform::from_scale(DOTS_PER_UNIT as f32, DOTS_PER_UNIT as f32)
}

fn solid(Colour([red, green, blue, alpha]): Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, alpha);
    paint
}

fn path(outline: &Outline) -> Option<Path> {
    let mut path = PathBuilder::new();
    for step in &outline.0 {
        match *step {
            PathStep::Move([x, y]) => path.move_to(x as f32, y as f32),
            PathStep::Line([x, y]) => path.line_to(x as f32, y as f32),
            PathStep::Close => path.close(),
            PathStep::Circle([x, y], radius) => path.push_circle(x as f32, y as f32, radius as f32),
        }
    }
    path.finish()
}

fn paint_outline(pixmap: &mut Pixmap, outline: &Outline, style: &Style) {
    let Some(path) = path(outline) else { return };
    if let Some(colour) = style.fill {
        // Faint areas are large, and smoothing their edges costs more than it shows.
        let paint = Paint { anti_alias: colour.0[3] > 64, ..solid(colour) };
        pixmap.fill_path(&path, &paint, FillRule::Winding, to_dots(), None);
    }
    if let Some((colour, width)) = style.stroke {
        let stroke = Stroke {
            width: width as f32,
            line_cap: LineCap::Square,
            line_join: LineJoin::Bevel,
            dash: style.dashed.then(|| StrokeDash::new(Style::DASHES.to_vec(), 0.0)).flatten(),
            ..Stroke::default()
        };
        pixmap.stroke_path(&path, &solid(colour), &stroke, to_dots(), None);
    }
}

fn paint_text(pixmap: &mut Pixmap, text: &Text) {
    let Some(path) = font::outline(&text.text, text.size) else { return };
    let before = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5,
        Anchor::End => 1.0,
    };
    let transform = to_dots()
        .pre_translate(text.at[0] as f32, text.at[1] as f32)
        .pre_rotate(if text.upward { -90.0 } else { 0.0 })
        .pre_translate(
            (-before * font::text_width(&text.text, text.size)) as f32,
            text.drop() as f32,
        );
    pixmap.fill_path(&path, &solid(text.colour), FillRule::Winding, transform, None);
}

fn paint_cells(pixmap: &mut Pixmap, image: &Image) {
    let (width, height) = (pixmap.width() as usize, pixmap.height() as usize);
    let dot =
        |position: f64, limit: usize| ((position * DOTS_PER_UNIT).round() as usize).min(limit);
    let (left, right) = (dot(image.area.left, width), dot(image.area.right(), width));
    let (top, bottom) = (dot(image.area.top, height), dot(image.area.bottom(), height));
    let cell = |dot: usize, n_dots: usize, n_cells: usize| (2 * dot + 1) * n_cells / (2 * n_dots);
    let columns: Vec<usize> =
        (0..right - left).map(|x| cell(x, right - left, image.columns)).collect();
    let (dots, _) = pixmap.data_mut().as_chunks_mut::<4>();
    for y in top..bottom {
        let row = &image.pixels[cell(y - top, bottom - top, image.rows()) * image.columns..];
        for (dot, &column) in dots[y * width + left..].iter_mut().zip(&columns) {
            *dot = row[column].0;
        }
    }
}

fn paint_disc(target: &mut Pixmap, image: &Image) {
    let area = image.area;
    let Some(circle) = path(&Outline::default().circle(area.centre(), area.width / 2.0)) else {
        return;
    };
    let source = pixmap(
        image.pixels.iter().flat_map(|pixel| pixel.0).collect(),
        image.columns,
        image.rows(),
    );
    let stretch = (area.width / image.columns as f64) as f32;
    let place = Transform::from_row(stretch, 0.0, 0.0, stretch, area.left as f32, area.top as f32);
    let shader =
        Pattern::new(source.as_ref(), SpreadMode::Pad, FilterQuality::Bilinear, 1.0, place);
    target.fill_path(
        &circle,
        &Paint { shader, ..Paint::default() },
        FillRule::Winding,
        to_dots(),
        None,
    );
}
