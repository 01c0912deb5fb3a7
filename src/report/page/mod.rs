//! `report.html`: one page that needs no other file and no network.

use serde_json::json;

use super::draw::escape;
use super::figures::Figure;
use super::scores::Scores;
use super::words::{counted, number, p_value};
use super::{findings, methods};
use crate::store::Record;

const MAX_CLUSTERS: usize = 20;
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// `svgs` are the figures' pictures, in the same order.
pub(super) fn html(scores: &Scores, figures: &[Figure], svgs: &[String]) -> String {
    let record = scores.record;
    let title = escape(&findings::title(record));
    let mut sections =
        vec![warnings(record), section("findings", "Findings", list(&findings::lines(scores)))];
    sections.extend(figures.iter().zip(svgs).map(|(each, svg)| figure(each, svg)));
    sections.extend([
        clusters(record),
        section("methods", "Methods", copyable("p", &methods::paragraph(scores.contents))),
        reproduction(record),
    ]);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{}</style>\n</head>\n\
         <body>\n<main>\n<h1>{title}</h1>\n{}</main>\n<div id=\"tip\" role=\"status\" hidden></div>\n\
         <script type=\"application/json\" id=\"data\">{}</script>\n<script>\n{}</script>\n</body>\n</html>\n",
        include_str!("page.css"),
        sections.concat(),
        data(figures),
        concat!(include_str!("page.js"), include_str!("frames.js")),
    )
}

/// Nothing, if there is no body.
fn section(id: &str, heading: &str, body: String) -> String {
    if body.is_empty() {
        body
    } else {
        format!("<section id=\"{id}\">\n<h2>{heading}</h2>\n{body}</section>\n")
    }
}

/// An indented line is shown as a detail of the one before.
fn list(lines: &[String]) -> String {
    let item = |line: &String| {
        let class = if line.starts_with(' ') { " class=\"detail\"" } else { "" };
        format!("<li{class}>{}</li>\n", escape(line.trim_start()))
    };
    if lines.is_empty() {
        String::new()
    } else {
        format!("<ul>\n{}</ul>\n", lines.iter().map(item).collect::<String>())
    }
}

fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let head: String = header.iter().map(|cell| format!("<th>{cell}</th>")).collect();
    let row = |cells: Vec<String>| {
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect::<String>()
        )
    };
    let body: String = rows.map(row).collect();
    if body.is_empty() { body } else { format!("<table>\n<tr>{head}</tr>\n{body}</table>\n") }
}

fn copyable(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}><button class=\"copy\" type=\"button\">Copy</button>\n", escape(text))
}

fn warnings(record: &Record) -> String {
    section("warnings", "Warnings", list(&record.warnings))
}

fn figure(figure: &Figure, svg: &str) -> String {
    let Figure { name, title, caption, .. } = figure;
    format!(
        "<figure id=\"figure-{name}\" style=\"--width:{:.0}px\">\n<h2>{}</h2>\n{svg}<figcaption>{} \
         <a href=\"figures/{name}.svg\">SVG</a> <a href=\"figures/{name}.png\">PNG</a></figcaption>\n</figure>\n",
        figure.drawing.canvas.width() * 1.2,
        escape(title),
        escape(caption)
    )
}

fn clusters(record: &Record) -> String {
    if record.clusters.is_empty() || record.axes.is_empty() {
        return String::new();
    }
    let rows = record.clusters.iter().take(MAX_CLUSTERS).map(|cluster| {
        vec![
            p_value(cluster.p),
            number(cluster.mass),
            cluster.n_cells.to_string(),
            cluster.describe(&record.axes),
        ]
    });
    let note = format!(
        "<p class=\"note\">The strongest {} of {}. A p-value belongs to the whole cluster: it does not show where the effect starts or ends.</p>\n",
        record.clusters.len().min(MAX_CLUSTERS),
        counted(record.clusters.len(), "cluster")
    );
    section(
        "clusters",
        "Clusters",
        table(&["p", "Mass", "Cells", "Approximate extent"], rows) + &note,
    )
}

fn reproduction(record: &Record) -> String {
    let with_out = |command: &String| match command.contains(" --out") {
        true => copyable("pre", command),
        false => copyable("pre", &format!("{command} --out reproduced")),
    };
    let command = record.command.as_ref().map(with_out).unwrap_or_default();
    let inputs = record.inputs.iter().map(|input| vec![input.path.clone(), input.sha256.clone()]);
    let settings = serde_json::to_string_pretty(&record.settings).unwrap_or_default();
    let details = format!(
        "<details><summary>Inputs and settings</summary>\n{}<pre>{}</pre>\n</details>\n<p class=\"note\">chronodec {}, on {}</p>\n",
        table(&["File", "SHA-256"], inputs),
        escape(&settings),
        escape(&record.version),
        escape(&record.device)
    );
    section("reproduce", "To reproduce", command + &details)
}

fn data(figures: &[Figure]) -> String {
    let entry = |figure: &Figure| {
        (
            figure.name.clone(),
            json!({ "probes": figure.drawing.probes, "picker": figure.picker, "frames": figure.frames }),
        )
    };
    // Without a "<", no name can end the script element.
    serde_json::Value::Object(figures.iter().map(entry).collect())
        .to_string()
        .replace('<', "\\u003c")
}
