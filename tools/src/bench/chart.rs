//! A bar chart of rays a second, with each model's best k on each back end and structure.

use super::{
    references::differs,
    report::{Report, Row, index_name},
};
use anyhow::Result;
use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

const COLOURS: [RGBColor; 4] =
    [RGBColor(125, 135, 150), RGBColor(60, 130, 190), RGBColor(225, 105, 35), RGBColor(90, 160, 90)];
const BAR_HEIGHT: i32 = 24;
const GAP: i32 = 14;
/// The y at which the first group starts, in pixels.
const TOP: i32 = 98;
/// The x at which bars start, in pixels.
const LEFT: i32 = 180;
/// The length of the longest bar, in pixels.
const LONGEST: f64 = 560.0;

/// For each back end and structure, each model's fastest row that shows the right picture.
fn fastest_rows(report: &Report) -> Vec<Vec<&Row>> {
    let mut groups: Vec<Vec<_>> = Vec::new();
    for rows in report.results.chunk_by(|a, b| a.backend == b.backend && a.structure == b.structure) {
        let by_model = rows.chunk_by(|a, b| a.settings.transmittance == b.settings.transmittance);
        let fastest = by_model.filter_map(|rows| {
            rows.iter().filter(|row| !differs(row.psnr)).min_by(|a, b| a.frame_ms.total_cmp(&b.frame_ms))
        });
        groups.push(fastest.collect());
    }
    groups.retain(|rows| !rows.is_empty());
    groups
}

pub fn draw(report: &Report) -> Result<String> {
    let groups = fastest_rows(report);
    let highest_rate = groups.iter().flatten().map(|row| row.rays_per_second).fold(1.0, f64::max);
    let height = TOP + groups.iter().map(|rows| GAP + BAR_HEIGHT * (1 + rows.len() as i32)).sum::<i32>();

    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (900, height as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    let text = |text: &str, size: u32, side: HPos, at: (i32, i32)| {
        page.draw_text(text, &TextStyle::from(("sans-serif", size)).pos(Pos::new(side, VPos::Center)), at)
    };
    text(&format!("Million rays a second on {}", report.device), 22, HPos::Left, (16, 24))?;
    text(&report.workload(), 17, HPos::Left, (16, 50))?;
    text(&format!("{}, {}", report.driver, report.provenance.version_and_date()), 15, HPos::Left, (16, 72))?;

    let mut top = TOP;
    for rows in groups {
        text(&index_name(&rows[0].settings), 18, HPos::Left, (16, top + BAR_HEIGHT / 2))?;
        top += BAR_HEIGHT;
        for (row, colour) in rows.iter().zip(COLOURS.iter().cycle()) {
            let right = LEFT + (LONGEST * row.rays_per_second / highest_rate).ceil() as i32;
            let middle = top + BAR_HEIGHT / 2;
            page.draw(&Rectangle::new([(LEFT, top + 2), (right, top + BAR_HEIGHT - 2)], colour.filled()))?;
            text(&row.settings.transmittance.to_string(), 16, HPos::Right, (LEFT - 8, middle))?;
            let label = format!("{:.3}, k = {}", row.rays_per_second / 1e6, row.k.unwrap_or_default());
            text(&label, 16, HPos::Left, (right + 8, middle))?;
            top += BAR_HEIGHT;
        }
        top += GAP;
    }
    page.present()?;
    drop(page);
    Ok(svg)
}
