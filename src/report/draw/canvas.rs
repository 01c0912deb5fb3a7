//! The shapes of a figure. A unit is a hundredth of an inch, and y runs down.

use super::Colour;

pub(crate) type Point = [f64; 2];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn new(left: f64, top: f64, width: f64, height: f64) -> Self {
        Self { left, top, width, height }
    }

    pub fn right(&self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }

    pub fn centre(&self) -> Point {
        [self.left + self.width / 2.0, self.top + self.height / 2.0]
    }
}

#[derive(Clone, Copy)]
pub(super) enum PathStep {
    Move(Point),
    Line(Point),
    Close,
    Circle(Point, f64),
}

/// Lines, polygons and circles that are painted together.
#[derive(Clone, Default)]
pub(crate) struct Outline(pub(super) Vec<PathStep>);

impl Outline {
    /// Adds a line, with a gap wherever a point is not finite.
    pub fn line(mut self, points: impl IntoIterator<Item = Point>) -> Self {
        let mut pen_down = false;
        for point in points {
            let finite = point.iter().all(|value| value.is_finite());
            if finite {
                self.0.push(if pen_down { PathStep::Line(point) } else { PathStep::Move(point) });
            }
            pen_down = finite;
        }
        self
    }

    pub fn polygon(self, points: impl IntoIterator<Item = Point>) -> Self {
        let before = self.0.len();
        let mut outline = self.line(points);
        if outline.0.len() > before {
            outline.0.push(PathStep::Close);
        }
        outline
    }

    pub fn rect(self, rect: Rect) -> Self {
        let (right, bottom) = (rect.right(), rect.bottom());
        self.polygon([
            [rect.left, rect.top],
            [right, rect.top],
            [right, bottom],
            [rect.left, bottom],
        ])
    }

    pub fn circle(mut self, centre: Point, radius: f64) -> Self {
        if centre.iter().all(|value| value.is_finite()) {
            self.0.push(PathStep::Circle(centre, radius));
        }
        self
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Style {
    pub(super) fill: Option<Colour>,
    pub(super) stroke: Option<(Colour, f64)>,
    pub(super) dashed: bool,
    pub(super) class: Option<&'static str>,
}

impl Style {
    pub(super) const DASHES: [f32; 2] = [5.0, 4.0];

    pub fn fill(colour: Colour) -> Self {
        Self { fill: Some(colour), ..Self::default() }
    }

    pub fn stroke(colour: Colour, width: f64) -> Self {
        Self::default().edged(colour, width)
    }

    pub fn edged(self, colour: Colour, width: f64) -> Self {
        Self { stroke: Some((colour, width)), ..self }
    }

    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    /// A name by which the page's script finds the shape.
    pub fn class(self, class: &'static str) -> Self {
        Self { class: Some(class), ..self }
    }
}

/// Which part of a text stands at its point.
#[derive(Clone, Copy)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

/// One line of text, centred on its point from top to bottom.
pub(crate) struct Text {
    pub(super) text: String,
    pub(super) at: Point,
    pub(super) size: f64,
    pub(super) anchor: Anchor,
    pub(super) colour: Colour,
    pub(super) upward: bool,
    pub(super) class: Option<&'static str>,
}

impl Text {
    pub fn new(text: impl Into<String>, at: Point, size: f64, anchor: Anchor) -> Self {
        Self {
            text: text.into(),
            at,
            size,
            anchor,
            colour: Colour::INK,
            upward: false,
            class: None,
        }
    }

    pub fn colour(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }

    /// Turns the text to read from bottom to top.
    pub fn upward(self) -> Self {
        Self { upward: true, ..self }
    }

    /// A name by which the page's script finds the text.
    pub fn class(self, class: &'static str) -> Self {
        Self { class: Some(class), ..self }
    }

    /// How far the baseline lies below the point.
    pub(super) fn drop(&self) -> f64 {
        0.36 * self.size
    }
}

/// Opaque pixels, top row first, stretched over an area.
pub(crate) struct Image {
    pub area: Rect,
    pub columns: usize,
    pub pixels: Vec<Colour>,
    /// A disc is interpolated and cut to the circle that fills its area. Otherwise pixels are sharp.
    pub disc: bool,
}

impl Image {
    pub(super) fn rows(&self) -> usize {
        self.pixels.len() / self.columns
    }
}

pub(super) enum Shape {
    Outline(Outline, Style),
    Text(Text),
    Image(Image),
}

/// Shapes on a white ground, painted in order.
pub(crate) struct Canvas {
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) shapes: Vec<Shape>,
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        Self { width: width.ceil(), height: height.ceil(), shapes: Vec::new() }
    }

    pub fn width(&self) -> f64 {
        self.width
    }

    pub fn paint(&mut self, outline: Outline, style: Style) {
        self.shapes.push(Shape::Outline(outline, style));
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, style: Style) {
        self.paint(Outline::default().line(points), style);
    }

    pub fn rect(&mut self, rect: Rect, style: Style) {
        self.paint(Outline::default().rect(rect), style);
    }

    pub fn text(&mut self, text: Text) {
        self.shapes.push(Shape::Text(text));
    }

    pub fn image(&mut self, image: Image) {
        self.shapes.push(Shape::Image(image));
    }
}
