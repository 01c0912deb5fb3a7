//! Drawing: a list of shapes that becomes SVG or PNG, and the axes and legends built from it.

mod canvas;
mod colour;
mod font;
mod plot;
mod raster;
mod scale;
mod svg;

pub(super) use canvas::{Anchor, Canvas, Image, Outline, Point, Rect, Style, Text};
pub(super) use colour::{Colour, ColourScale};
pub(super) use font::{shorten, text_width};
pub(super) use plot::{LABEL_SIZE, Legend, LegendMark, Plot, colour_bar};
pub(super) use scale::{AxisScale, TICK_SIZE};
pub(super) use svg::escape;
