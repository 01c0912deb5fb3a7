//! A canvas as SVG, whose text can still be edited.

use std::fmt::{self, Display, Write};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::canvas::{PathStep, Shape};
use super::{Anchor, Canvas, Colour, Image, Outline, Style, Text, raster};

/// Text that is safe between tags and in attributes, in both HTML and XML.
pub(crate) fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&#39;"),
            '\n' | '\t' => safe.push(letter),
            // XML has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => safe.push(char::REPLACEMENT_CHARACTER),
            _ => safe.push(letter),
        }
    }
    safe
}

/// A coordinate, to two decimals.
struct Short(f64);

impl Display for Short {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let rounded = (self.0 * 100.0).round() / 100.0;
        out.write_str(ryu::Buffer::new().format(rounded).trim_end_matches(".0"))
    }
}

impl Canvas {
    /// `id` must be unique among the figures of a page.
    pub fn to_svg(&self, id: &str, title: &str) -> String {
        let mut svg = String::new();
        self.write_svg(&mut svg, id, &escape(title)).expect("a string takes any write");
        svg
    }

    fn write_svg(&self, svg: &mut String, id: &str, title: &str) -> fmt::Result {
        let (width, height) = (self.width, self.height);
        writeln!(
            svg,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{}in\" height=\"{}in\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
             aria-label=\"{title}\" font-family=\"DejaVu Sans, Verdana, Arial, sans-serif\" \
             stroke-linecap=\"square\" stroke-linejoin=\"bevel\">",
            width / 100.0,
            height / 100.0
        )?;
        writeln!(svg, "<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>")?;
        for (index, shape) in self.shapes.iter().enumerate() {
            match shape {
                Shape::Outline(outline, style) => write_outline(svg, outline, style),
                Shape::Text(text) => write_text(svg, text),
                Shape::Image(image) => write_image(svg, image, &format!("{id}-{index}")),
            }?;
        }
        writeln!(svg, "</svg>")
    }
}

fn write_colour(
    svg: &mut String,
    name: &str,
    Colour([red, green, blue, alpha]): Colour,
) -> fmt::Result {
    write!(svg, " {name}=\"#{red:02x}{green:02x}{blue:02x}\"")?;
    if alpha < 255 {
        write!(svg, " {name}-opacity=\"{}\"", Short(f64::from(alpha) / 255.0))?;
    }
    Ok(())
}

fn write_outline(svg: &mut String, outline: &Outline, style: &Style) -> fmt::Result {
    if outline.0.is_empty() && style.class.is_none() {
        return Ok(());
    }
    svg.push_str("<path d=\"");
    let mut pen = [f64::NAN; 2];
    for step in &outline.0 {
        match *step {
            PathStep::Move([x, y]) => write!(svg, "M{} {}", Short(x), Short(y)),
            PathStep::Line([x, y]) if y == pen[1] => write!(svg, "H{}", Short(x)),
            PathStep::Line([x, y]) if x == pen[0] => write!(svg, "V{}", Short(y)),
            PathStep::Line([x, y]) => write!(svg, "L{} {}", Short(x), Short(y)),
            PathStep::Close => write!(svg, "Z"),
            PathStep::Circle([x, y], radius) => {
                let (r, across) = (Short(radius), Short(2.0 * radius));
                let start = format!("M{} {}", Short(x - radius), Short(y));
                write!(svg, "{start}a{r} {r} 0 1 0 {across} 0a{r} {r} 0 1 0 -{across} 0Z")
            }
        }?;
        if let PathStep::Move(point) | PathStep::Line(point) = *step {
            pen = point;
        }
    }
    svg.push('"');
    match style.fill {
        Some(colour) => write_colour(svg, "fill", colour)?,
        None => svg.push_str(" fill=\"none\""),
    }
    if let Some((colour, width)) = style.stroke {
        write_colour(svg, "stroke", colour)?;
        write!(svg, " stroke-width=\"{width}\"")?;
    }
    if style.dashed {
        write!(svg, " stroke-dasharray=\"{} {}\"", Style::DASHES[0], Style::DASHES[1])?;
    }
    style.class.map_or(Ok(()), |class| write!(svg, " class=\"{class}\""))?;
    writeln!(svg, "/>")
}

fn write_text(svg: &mut String, text: &Text) -> fmt::Result {
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let [x, y] = text.at.map(Short);
    let baseline = Short(text.at[1] + text.drop());
    write!(
        svg,
        "<text x=\"{x}\" y=\"{baseline}\" font-size=\"{}\" text-anchor=\"{anchor}\"",
        Short(text.size)
    )?;
    write_colour(svg, "fill", text.colour)?;
    if text.upward {
        write!(svg, " transform=\"rotate(-90 {x} {y})\"")?;
    }
    text.class.map_or(Ok(()), |class| write!(svg, " class=\"{class}\""))?;
    writeln!(svg, ">{}</text>", escape(&text.text))
}

fn write_image(svg: &mut String, image: &Image, id: &str) -> fmt::Result {
    let area = image.area;
    // Some editors blur every image. Large cells get several pixels, to stay sharp there too.
    let repeats = |cells: usize| if image.disc { 1 } else { (300 / cells).max(1) };
    let (across, down) = (repeats(image.columns), repeats(image.rows()));
    let mut pixels = Vec::with_capacity(image.pixels.len() * across * down * 4);
    for row in image.pixels.chunks(image.columns) {
        let wide: Vec<[u8; 4]> =
            row.iter().flat_map(|pixel| std::iter::repeat_n(pixel.0, across)).collect();
        (0..down).for_each(|_| pixels.extend_from_slice(wide.as_flattened()));
    }
    let png = raster::encode(&mut pixels, image.columns * across);

    let [x, y, width, height] = [area.left, area.top, area.width, area.height].map(Short);
    if image.disc {
        let ([cx, cy], r) = (area.centre().map(Short), Short(area.width / 2.0));
        write!(
            svg,
            "<clipPath id=\"{id}\"><circle cx=\"{cx}\" cy=\"{cy}\" r=\"{r}\"/></clipPath>"
        )?;
        write!(svg, "<image clip-path=\"url(#{id})\"")?;
    } else {
        svg.push_str(
            "<image image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\"",
        );
    }
    writeln!(
        svg,
        " x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
         xlink:href=\"data:image/png;base64,{}\"/>",
        BASE64_STANDARD.encode(png)
    )
}
