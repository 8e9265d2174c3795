//! What the keys do, and the list that tells the user.

use super::navigator::Mode;
use nexsplat_engine::internal::Layer;
use std::f64::consts::SQRT_2;
use winit::{
    event::KeyEvent,
    keyboard::{KeyCode, PhysicalKey},
};

pub const LIST: [(&str, &str); 28] = [
    ("Drag", "Look around, or orbit"),
    ("Right drag", "Look around, or in an orbit pan"),
    ("Middle drag", "Pan, unless you walk"),
    ("Wheel", "Set the speed, or in an orbit move closer"),
    ("W A S D, arrows", "Move; Shift hurries"),
    ("Q, E", "Down, up, unless you walk"),
    ("Double-click", "Walk there, or else orbit around that point"),
    ("Click", "Plot that ray; with an aperture, focus"),
    ("B", "Measure between clicks; Backspace takes one back"),
    ("F", "Walk, fly or orbit"),
    ("R", "Return to the first view"),
    ("V, T", "See the whole scene, look down on it without a ceiling"),
    ("+, -", "More, less detail"),
    ("U", "Next up axis"),
    ("[, ]", "Previous, next camera of the dataset"),
    ("M", "Next model; in a split, on the right"),
    ("X", "Split the view"),
    ("1 to 6", "Colour, alpha, depth, overdraw, candidates, levels"),
    ("K, Backspace", "Add a keyframe, remove the last"),
    ("Space", "Play or stop the path"),
    ("G", "Move the selected mesh to the pointer"),
    ("N, Delete", "Its next material; remove it"),
    ("L", "Let the sun shine the way you look"),
    ("O", "Save the world"),
    ("P", "Save a screenshot"),
    ("Tab, F11", "Hide the panel, fill the screen"),
    ("H, F1", "This list"),
    ("Esc", "Close what lies over the picture, else quit"),
];

pub fn text() -> String {
    LIST.iter().fold("Controls:".to_owned(), |text, (input, effect)| text + &format!("\n  {input:17}{effect}"))
}

/// What both a key and the panel can ask of the viewer.
#[derive(Clone, Copy)]
pub(super) enum Command {
    NextMode,
    Mode(Mode),
    Measure,
    Home,
    Overview,
    LookDown,
    ScaleDetail(f64),
    NextUp,
    StepCamera(isize),
    NextModel,
    Split,
    Show(Layer),
    AddKeyframe,
    RemoveKeyframe,
    /// Removes the last point while measuring, and else the last keyframe.
    TakeBack,
    Play,
    NextMaterial,
    RemoveMesh,
    AimSun,
    SaveWorld,
    Screenshot,
}

pub(super) enum Action {
    Viewer(Command),
    MoveMesh,
    Panel,
    Help,
    FullScreen,
    Leave,
}

pub(super) fn action(event: &KeyEvent) -> Option<Action> {
    use KeyCode::*;
    let PhysicalKey::Code(key) = event.physical_key else { return None };
    if let Some(index) = [Digit1, Digit2, Digit3, Digit4, Digit5, Digit6].iter().position(|&digit| digit == key) {
        return Some(Action::Viewer(Command::Show(Layer::ALL[index])));
    }
    // Letters go by what is printed on the key, unless that is of another script.
    let printed = event.logical_key.to_text().filter(|text| text.is_ascii()).map(str::to_ascii_uppercase);
    let letter = printed.unwrap_or_else(|| format!("{key:?}").replace("Key", ""));
    Some(Action::Viewer(match (key, letter.as_str()) {
        (BracketLeft, _) | (_, "[") => Command::StepCamera(-1),
        (BracketRight, _) | (_, "]") => Command::StepCamera(1),
        (_, "+" | "=") => Command::ScaleDetail(SQRT_2),
        (_, "-") => Command::ScaleDetail(1.0 / SQRT_2),
        (_, "G") => return Some(Action::MoveMesh),
        _ if event.repeat => return None,
        (Tab, _) => return Some(Action::Panel),
        (F1, _) | (_, "H" | "?") => return Some(Action::Help),
        (F11, _) => return Some(Action::FullScreen),
        (Escape, _) => return Some(Action::Leave),
        (Backspace, _) => Command::TakeBack,
        (Delete, _) => Command::RemoveMesh,
        (Space, _) => Command::Play,
        (_, "F") => Command::NextMode,
        (_, "B") => Command::Measure,
        (_, "R") => Command::Home,
        (_, "V") => Command::Overview,
        (_, "T") => Command::LookDown,
        (_, "U") => Command::NextUp,
        (_, "M") => Command::NextModel,
        (_, "X") => Command::Split,
        (_, "K") => Command::AddKeyframe,
        (_, "N") => Command::NextMaterial,
        (_, "L") => Command::AimSun,
        (_, "O") => Command::SaveWorld,
        (_, "P") => Command::Screenshot,
        _ => return None,
    }))
}
