//! Cells of CSV files.

/// Keeps a spreadsheet from running a CSV cell as a formula.
pub fn inert_cell(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}
