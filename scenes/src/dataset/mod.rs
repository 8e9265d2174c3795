//! Posed photographs, from COLMAP or from a `transforms.json`.

mod colmap;
mod locate;
mod photo;
mod transforms;

pub use photo::Photo;

use crate::{Camera, Error, Result, error::in_file};
use glam::DVec3;
use std::path::{Path, PathBuf};

/// The most views that a dataset may have.
const MAX_VIEWS: usize = 1_000_000;
/// Without a split of its own, a dataset tests on one view in this many.
const TEST_EVERY: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Split {
    Test,
    Train,
    All,
}

impl Split {
    pub const ALL: [Self; 3] = [Self::Test, Self::Train, Self::All];

    pub fn name(self) -> &'static str {
        match self {
            Self::Test => "test",
            Self::Train => "train",
            Self::All => "all",
        }
    }
}

/// One photograph, and the camera that took it, scaled to the size of its file.
#[derive(Clone, Debug)]
pub struct PosedImage {
    /// As the dataset names it, with forward slashes.
    pub name: String,
    pub camera: Camera,
    pub(crate) file: PathBuf,
    mask: Option<PathBuf>,
    /// `All` stands for a view that is in neither split.
    split: Option<Split>,
}

impl PosedImage {
    /// Its name without an image suffix, and without the `images/` that only some formats put before it.
    pub fn stem(&self) -> String {
        locate::without_image_suffix(self.name.strip_prefix("images/").unwrap_or(&self.name)).to_owned()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub position: DVec3,
    pub colour: [f32; 3],
}

#[derive(Debug)]
pub struct Dataset {
    /// In name order.
    pub images: Vec<PosedImage>,
    pub warnings: Vec<String>,
    path: PathBuf,
    /// The first of these files that holds any points gives them.
    points: Vec<PathBuf>,
}

/// Gathers a dataset's images, and the names of those that have no file.
struct Collector {
    /// Whether a view counts only with its photograph.
    needs_images: bool,
    images: Vec<PosedImage>,
    missing: Vec<String>,
    warnings: Vec<String>,
}

/// A view as a dataset describes it.
struct Described {
    name: String,
    image: Option<PathBuf>,
    mask: Option<PathBuf>,
    split: Option<Split>,
}

impl Collector {
    /// `camera` gets the size of the image's file, if there is one, and gives the camera at the size that it states.
    fn add(&mut self, view: Described, camera: impl FnOnce(Option<[u32; 2]>) -> Result<Option<Camera>>) -> Result<()> {
        let Described { name, image, mask, split } = view;
        if self.images.len() + self.missing.len() >= MAX_VIEWS {
            return Err(Error::new(format_args!("it has more views than the limit of {MAX_VIEWS}")));
        }
        let size = image.as_deref().map(photo::size).transpose()?;
        let in_view = |error: Error| Error::new(format_args!("view `{name}`: {error}"));
        let stated = if size.is_none() && self.needs_images { None } else { camera(size).map_err(in_view)? };
        let Some(mut camera) = stated else {
            self.missing.push(name);
            return Ok(());
        };
        camera.check_optics().map_err(in_view)?;
        if let (Some(image), Some(size)) = (&image, size) {
            camera = in_file(image, || fit_to_image(camera, size))?;
        }
        camera.check().map_err(in_view)?;
        self.images.push(PosedImage { name, camera, file: image.unwrap_or_default(), mask, split });
        Ok(())
    }
}

/// Scales a camera to an image that was resized by one factor and then rounded.
fn fit_to_image(camera: Camera, [width, height]: [u32; 2]) -> Result<Camera> {
    let factors = |side: u32, stated: u32| [-1.0, 1.0].map(|slack| (f64::from(side) + slack) / f64::from(stated));
    let ([low_x, high_x], [low_y, high_y]) = (factors(width, camera.width), factors(height, camera.height));
    if low_x.max(low_y) > high_x.min(high_y) {
        let stated = format!("{}x{}", camera.width, camera.height);
        return Err(Error::new(format_args!(
            "it is {width}x{height}, which is no scaled copy of its camera's {stated}"
        ))
        .remedy("use the images that were posed, not cropped or turned ones"));
    }
    Ok(camera.resized(width, height))
}

impl Dataset {
    /// Opens a dataset's folder, or its `transforms.json`. Views without a photograph are left out with a warning.
    pub fn open(path: &Path) -> Result<Self> {
        Self::read(path, true)
    }

    /// Like `open`, but keeps views without a photograph where the dataset states their size.
    pub(crate) fn open_cameras(path: &Path) -> Result<Self> {
        Self::read(path, false)
    }

    fn read(path: &Path, needs_images: bool) -> Result<Self> {
        in_file(path, || Ok(path.metadata()?))?;
        let mut found = Collector { needs_images, images: Vec::new(), missing: Vec::new(), warnings: Vec::new() };
        let files = transforms::find(path);
        // A folder may hold both. Only COLMAP's own files are sure to bring points and to share a 3DGS scene's axes.
        let points = match colmap::find(path) {
            models if !models.is_empty() => colmap::read(path, &models, &mut found)?,
            _ if !files.is_empty() => transforms::read(&files, &mut found)?.into_iter().collect(),
            _ => {
                return Err(Error::new("it holds no camera poses: neither a COLMAP model nor a transforms.json")
                    .remedy("pose the photographs first, for example with COLMAP: `colmap automatic_reconstructor`")
                    .in_file(path));
            }
        };
        let Collector { mut images, missing, mut warnings, .. } = found;
        let examples = missing
            .iter()
            .take(5)
            .map(String::as_str)
            .chain((missing.len() > 5).then_some("..."))
            .collect::<Vec<_>>()
            .join(", ");
        if images.is_empty() {
            let cause = if missing.is_empty() {
                "it has no views".to_owned()
            } else {
                format!("none of its images exists: {examples}")
            };
            return Err(Error::new(cause).in_file(path));
        }
        if !missing.is_empty() {
            let (lost, all) = (missing.len(), missing.len() + images.len());
            warnings.push(format!(
                "{}: left out {lost} of {all} views, whose images are missing: {examples}",
                path.display()
            ));
        }
        images.sort_by(|a, b| a.name.cmp(&b.name));
        if !images.iter().any(|image| image.split == Some(Split::Test)) {
            for (index, image) in images.iter_mut().filter(|image| image.split != Some(Split::All)).enumerate() {
                image.split = Some(if index % TEST_EVERY == 0 { Split::Test } else { Split::Train });
            }
        }
        Ok(Self { images, warnings, path: path.to_owned(), points })
    }

    /// The views of one split: at least one.
    pub fn split(&self, split: Split) -> Result<Vec<PosedImage>> {
        let chosen = |image: &&PosedImage| split == Split::All || image.split.unwrap_or(Split::Train) == split;
        let images: Vec<_> = self.images.iter().filter(chosen).cloned().collect();
        if images.is_empty() {
            return Err(Error::new("all of its views are test views")
                .remedy("use them with --split all")
                .in_file(&self.path));
        }
        Ok(images)
    }

    pub fn points_file(&self) -> Option<&Path> {
        self.points.last().map(PathBuf::as_path)
    }

    /// Its point cloud, which is empty if it has none.
    pub fn points(&self) -> Result<Vec<Point>> {
        for path in &self.points {
            let mut points = match path.extension().and_then(|suffix| suffix.to_str()) {
                Some("bin" | "txt") => colmap::read_points(path)?,
                _ => in_file(path, || crate::formats::ply::read_points(path))?,
            };
            points.retain(|point| point.position.is_finite());
            if !points.is_empty() {
                return Ok(points);
            }
        }
        Ok(Vec::new())
    }
}
