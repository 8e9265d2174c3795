//! Command-line options for scenes and models, shared by both programs.

use crate::{
    Error, Result, Scene, Transmittance,
    axes::Axes,
    views::{Cameras, View},
};
use std::{
    fmt::Display,
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
};

/// `eprintln!` without its panic: a closed pipe or a full log must not end a run before it has saved.
#[doc(hidden)]
#[macro_export]
macro_rules! tell {
    ($($format:tt)*) => {{
        std::io::Write::write_all(&mut std::io::stderr(), (format!($($format)*) + "\n").as_bytes()).ok();
    }};
}

#[derive(clap::Args, Clone, Debug)]
pub struct SceneArgs {
    /// A splat file, or a 3DGS output folder [default: the built-in scene]
    pub scene: Option<PathBuf>,
    #[command(flatten)]
    pub axes: AxesArgs,
}

impl SceneArgs {
    pub fn load(&self) -> Result<Scene> {
        self.scene.as_deref().map_or_else(|| Ok(Scene::demo()), |path| self.axes.load(path))
    }

    /// The views in `cameras`, else those of a 3DGS output folder, if the scene is one.
    pub fn views(&self, cameras: Option<&Path>) -> Result<Option<Vec<View>>> {
        let own = self.scene.as_deref().filter(|folder| folder.join("cameras.json").is_file());
        cameras.or(own).map(load_views).transpose()
    }

    /// A short name for titles and output files.
    pub fn name(&self) -> String {
        self.scene.as_deref().map_or("demo".to_owned(), short_name)
    }
}

#[derive(clap::Args, Clone, Debug, Default)]
pub struct AxesArgs {
    /// Where the file's x, y and z point, such as rdf for right, down, forward [default: as its format says]
    #[arg(long)]
    axes: Option<Axes>,
}

impl AxesArgs {
    /// Loads a scene, and prints its warnings.
    pub fn load(&self, path: &Path) -> Result<Scene> {
        let loaded = Scene::load_in_axes(path, self.axes)?;
        warn(&loaded.warnings);
        Ok(loaded.scene)
    }
}

pub fn save_and_note(scene: &Scene, path: &Path) -> Result<()> {
    scene.save(path)?;
    tell!("wrote {}: {} splats", path.display(), scene.splats().len());
    scene.notes_on_saving(path).iter().for_each(|note| tell!("note: {note}"));
    Ok(())
}

/// Reads cameras, and prints their warnings.
pub fn load_cameras(path: &Path) -> Result<Cameras> {
    let (cameras, warnings) = Cameras::open(path)?;
    warn(&warnings);
    Ok(cameras)
}

pub fn load_views(path: &Path) -> Result<Vec<View>> {
    load_cameras(path).map(Cameras::into_views)
}

pub fn warn(warnings: &[String]) {
    for warning in warnings {
        tell!("warning: {warning}");
    }
}

/// A file's name without its suffixes, or its folder's where the file's own says nothing.
pub fn short_name(path: &Path) -> String {
    let absolute = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let own = if absolute.is_dir() { absolute.file_name() } else { absolute.file_stem() };
    let name = match own.and_then(|name| name.to_str()) {
        Some("meta" | "transforms") => absolute.parent().and_then(Path::file_name),
        _ => own,
    };
    name.map_or("scene".to_owned(), |name| name.to_string_lossy().trim_end_matches(".compressed").to_owned())
}

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// exponential, linear, quadratic, blended, vicini, power-law, superlinear or sublinear
    #[arg(long, value_name = "MODEL")]
    pub transmittance: Option<Transmittance>,
    /// The quadratic model's parameter, at least -0.5 [default: 0.5]
    #[arg(long, allow_hyphen_values = true)]
    pub c: Option<f64>,
    /// The blended and vicini models' parameter, from 0 to 1 [default: 0.5]
    #[arg(long, allow_hyphen_values = true)]
    pub gamma: Option<f64>,
    /// The power-law model's parameter [default: 2]
    #[arg(long, allow_hyphen_values = true)]
    pub v: Option<f64>,
}

impl ModelArgs {
    pub fn is_given(&self) -> bool {
        self.transmittance.is_some() || self.c.or(self.gamma).or(self.v).is_some()
    }

    /// The model that the options ask for, with `default` for what they leave out.
    pub fn resolve(&self, default: Transmittance) -> Result<Transmittance> {
        let mut chosen = self.transmittance.unwrap_or(default);
        let model = chosen.model();
        for (flag, value, owner) in
            [("c", self.c, "quadratic"), ("gamma", self.gamma, "blended"), ("v", self.v, "power-law")]
        {
            if value.is_none() {
                continue;
            }
            if model.parameter().is_none_or(|parameter| parameter.name != flag) {
                return Err(Error::new(format_args!("--{flag} is not a parameter of the {} model", model.name()))
                    .remedy(format_args!("leave it out, or use --transmittance {owner}")));
            }
            chosen = Transmittance::new(model, value)?;
        }
        Ok(chosen)
    }

    /// The model for showing `scene`: by default the one that it records, else exponential.
    pub fn for_scene(&self, scene: &Scene) -> Result<Transmittance> {
        self.resolve(scene.transmittance().unwrap_or(Transmittance::EXPONENTIAL))
    }
}

/// Parses numbers that commas separate.
pub fn parse_numbers<const N: usize>(text: &str) -> std::result::Result<[f64; N], String> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|part| part.trim().parse().ok().filter(|value: &f64| value.is_finite())).collect();
    numbers.and_then(|all| all.try_into().ok()).ok_or(format!("expected {N} numbers with commas between them"))
}

/// Parses `R,G,B`.
pub fn parse_colour(text: &str) -> std::result::Result<[f32; 3], String> {
    let channels = parse_numbers(text).ok().filter(|all| all.iter().all(|value| (0.0..=1.0).contains(value)));
    channels
        .map(|all| all.map(|value| value as f32))
        .ok_or("expected three numbers from 0 to 1, such as 1,1,1".to_owned())
}

/// Parses `WIDTHxHEIGHT`.
pub fn parse_size(text: &str) -> std::result::Result<[u32; 2], String> {
    let limit = crate::Camera::MAX_SIDE;
    let side = |part: &str| part.parse().ok().filter(|value| (1..=limit).contains(value));
    let sides = text.split_once(['x', 'X']).and_then(|(width, height)| Some([side(width)?, side(height)?]));
    sides.ok_or(format!("expected WIDTHxHEIGHT with 1 to {limit} pixels a side, such as 1280x720"))
}

/// Prints a line of results. A reader that has gone away, as `head` does, is no error.
pub fn print(line: impl Display) -> std::io::Result<()> {
    match writeln!(std::io::stdout(), "{line}") {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

pub fn print_completions(shell: clap_complete::Shell, mut program: clap::Command) -> std::io::Result<()> {
    let (name, mut script) = (program.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut program, name, &mut script);
    print(String::from_utf8_lossy(&script))
}

/// Ends a program, with its error on standard error.
pub fn exit_status(result: std::result::Result<(), impl Display>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    tell!("error: {error:#}");
    ExitCode::FAILURE
}

/// Keeps a spreadsheet from running a CSV cell as a formula.
pub fn inert_cell(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}
