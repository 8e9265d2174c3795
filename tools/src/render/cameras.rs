//! Which views to render, at what size and through which lens.

use anyhow::{Context, Result, ensure};
use glam::{DVec2, DVec3};
use nexsplat_cli::{KindArgs, Part, SceneArgs, parse_size};
use nexsplat_scenes::{
    Camera, Scene,
    cameras::{
        lens::Projection,
        path::{CameraPath, Pose},
        views::{Cameras, View, output_stems},
    },
    places::floor::FloorMap,
    places::framing::Bounds,
    splats::axes::parse_up,
};
use std::{
    f64::consts::{PI, TAU},
    ops::{Range, RangeInclusive},
    path::PathBuf,
};

/// The default width and height of generated views, in pixels.
const DEFAULT_SIZE: [u32; 2] = [800, 600];
/// The default number of generated views for pictures.
const DEFAULT_PICTURES: u32 = 8;
/// The default number of generated views for a video.
const DEFAULT_VIDEO_FRAMES: u32 = 240;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Lens {
    /// Without distortion
    Pinhole,
    /// Equidistant, by default 180° from top to bottom
    Fisheye,
    /// Equirectangular, by default half as high as wide
    #[value(name = "360", alias = "equirectangular")]
    Panorama,
    /// Parallel rays, over the height that --extent gives
    Orthographic,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Cameras")]
pub struct CameraArgs {
    /// A cameras.json of the original 3DGS code, a dataset, or a camera path [default: around an object, or inside a place]
    #[arg(long, value_name = "PATH")]
    cameras: Option<PathBuf>,
    /// Generate this many views [default: 8, and 240 for a video]
    #[arg(long, value_name = "N", conflicts_with = "cameras", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    views: Option<u32>,
    /// Circle the scene from outside, also if it is a place
    #[arg(long, conflicts_with = "cameras")]
    orbit: bool,
    /// The axis that is up in generated views: x, y, z, -x, -y or -z [default: the scene's own, else what its splats show]
    #[arg(long, value_name = "AXIS", conflicts_with = "cameras", allow_hyphen_values = true, value_parser = parse_up)]
    up: Option<DVec3>,
    #[command(flatten)]
    kind: KindArgs,
    /// Only these frames, counted from 0, such as 100-199, 200- or 7 [default: all]
    #[arg(long, value_name = "FIRST-LAST", value_parser = parse_frames)]
    frames: Option<RangeInclusive<usize>>,
    /// Only the I-th of N equal runs of those frames
    #[arg(long, value_name = "I/N", conflicts_with = "video")]
    part: Option<Part>,
    /// Frames a second along a path and in a video [default: the path's, else 30]
    #[arg(long, value_name = "N")]
    fps: Option<f64>,
    /// The size of the pictures; the vertical field of view stays [default: the cameras', else 800x600]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<[u32; 2]>,
    /// Another lens than the cameras' own
    #[arg(long, value_enum)]
    lens: Option<Lens>,
    /// The vertical field of view, up to 170 for a pinhole and 360 for a fisheye
    #[arg(long, value_name = "DEGREES")]
    field_of_view: Option<f64>,
    /// The height of an orthographic picture, in the scene's units [default: that of the scene's bulk]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    extent: Option<f64>,
}

fn parse_frames(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let last = if last.is_empty() { Ok(usize::MAX) } else { last.parse() };
    match (first.parse(), last) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("expected FIRST-LAST, such as 100-199, 200- or 7".to_owned()),
    }
}

pub struct SelectedViews {
    /// Each view with the stem of its files.
    pub views: Vec<(View, PathBuf)>,
    /// The cameras of the views before those, from the very first on.
    pub earlier: Vec<Camera>,
    pub fps: f64,
    /// For a path or a video, a depth range that suits all its frames, including those that were not selected.
    pub depths: Option<[f32; 2]>,
}

impl CameraArgs {
    pub fn select(&self, source: &SceneArgs, scene: &Scene, video: bool) -> Result<SelectedViews> {
        self.check()?;
        let mut cameras = source.cameras(self.cameras.as_deref())?;
        let path_fps = if let Some(Cameras::Path(path)) = &mut cameras {
            path.fps = self.fps.unwrap_or(path.fps);
            path.check().context("with this --fps")?;
            Some(path.fps)
        } else {
            None
        };
        let views = match cameras {
            Some(cameras) => cameras.into_views(),
            None => self.default_views(source, scene, video)?,
        };
        let depths = (path_fps.is_some() || video).then(|| depths_along(&views, Bounds::of_scene(scene)));

        let selected = self.selected_range(views.len())?;
        let stems = output_stems(views.iter().map(|view| view.name.as_str()));
        let extent = self.extent.unwrap_or_else(|| 2.0 * Bounds::of_scene(scene).radius);
        let earlier = views[..selected.start].iter().map(|view| self.refitted(view.camera, extent));
        let earlier = earlier.collect::<Result<_>>()?;
        let mut chosen = Vec::new();
        for (view, stem) in views.into_iter().zip(stems).take(selected.end).skip(selected.start) {
            let camera = self.refitted(view.camera, extent)?;
            chosen.push((View { camera, ..view }, stem));
        }
        Ok(SelectedViews { views: chosen, earlier, fps: self.fps.or(path_fps).unwrap_or(30.0), depths })
    }

    /// Which of `count` views `--frames` and `--part` select.
    fn selected_range(&self, count: usize) -> Result<Range<usize>> {
        let (first, last) = self.frames.clone().unwrap_or(0..=usize::MAX).into_inner();
        ensure!(first < count, "--frames starts at {first}, but the last frame is {}", count - 1);
        let frames = last.min(count - 1) + 1 - first;

        let Part { index, count: parts } = self.part.unwrap_or(Part::WHOLE);
        let start_of = |part| first + (frames as u128 * part as u128 / parts as u128) as usize;
        Ok(start_of(index)..start_of(index + 1))
    }

    /// The direction that is up, which is the same for every view of a scene.
    pub fn up(&self, scene: &Scene) -> DVec3 {
        self.up.or(scene.up()).unwrap_or_else(|| self.kind.viewpoints(scene, None).bounds.up)
    }

    fn check(&self) -> Result<()> {
        let (least, most) = CameraPath::FPS.into_inner();
        ensure!(self.fps.is_none_or(|fps| CameraPath::FPS.contains(&fps)), "--fps must be from {least} to {most}");
        let fits = self.lens != Some(Lens::Panorama) || self.field_of_view.is_none();
        ensure!(fits, "--lens 360 sees everything, so it takes no --field-of-view");
        let is_parallel = self.lens == Some(Lens::Orthographic);
        ensure!(
            !is_parallel || self.field_of_view.is_none(),
            "--lens orthographic takes --extent, not --field-of-view"
        );
        ensure!(is_parallel || self.extent.is_none(), "--extent is for --lens orthographic");
        ensure!(self.extent.is_none_or(|height| (1e-9..=1e9).contains(&height)), "--extent must be from 1e-9 to 1e9");
        Ok(())
    }

    /// `--field-of-view`, for a lens that sees at most this many degrees.
    fn degrees(&self, most: f64) -> Result<Option<f64>> {
        let fits = self.field_of_view.is_none_or(|degrees| (1.0..=most).contains(&degrees));
        ensure!(fits, "--field-of-view must be from 1 to {most} for this lens");
        Ok(self.field_of_view)
    }

    /// The views without `--cameras`: those of the scene's folder if it has any, and else generated ones.
    fn default_views(&self, source: &SceneArgs, scene: &Scene, video: bool) -> Result<Vec<View>> {
        // An option for generating views asks for them, even if the folder has cameras.
        let must_generate = self.views.is_some() || self.up.is_some() || self.kind.kind.is_some() || self.orbit;
        if !must_generate && let Some(views) = source.views(None)? {
            return Ok(views);
        }

        let viewpoints = self.kind.viewpoints(scene, self.up);
        let size = self.size.unwrap_or(DEFAULT_SIZE);
        let count = self.views.unwrap_or(if video { DEFAULT_VIDEO_FRAMES } else { DEFAULT_PICTURES }) as usize;
        let cameras = if self.orbit {
            viewpoints.orbit(count, size)
        } else if video && let Some(walk) = FloorMap::of(scene, &viewpoints).and_then(|map| viewpoints.walk(&map, size))
        {
            (0..count).map(|i| walk.pose(walk.seconds() * i as f64 / count as f64).camera(size)).collect()
        } else {
            viewpoints.tour(count, size)
        };
        let view = |(index, camera)| View { name: format!("view{index}"), camera, files: Vec::new() };
        Ok(cameras.into_iter().enumerate().map(view).collect())
    }

    /// The camera in the same place, with the size and lens that the options ask for.
    fn refitted(&self, camera: Camera, extent: f64) -> Result<Camera> {
        let original_size = [camera.width, camera.height];
        let [width, height] = self.size.unwrap_or(original_size);
        let is_fisheye = self.lens.map_or(camera.projection == Projection::Fisheye, |lens| lens == Lens::Fisheye);
        let (size, projection, focal) = match (self.lens, self.field_of_view) {
            (None, None) if [width, height] == original_size => return Ok(camera),
            (None, None) => {
                let mut scaled = camera.resized(camera.width, height);
                let zoom = f64::from(height) / f64::from(camera.height);
                scaled.focal.x *= zoom;
                scaled.principal.x =
                    0.5 * f64::from(width) + zoom * (camera.principal.x - 0.5 * f64::from(camera.width));
                scaled.width = width;
                return Ok(scaled);
            }
            (Some(Lens::Orthographic), _) => {
                ([width, height], Projection::Orthographic, DVec2::splat(f64::from(height) / extent))
            }
            (Some(Lens::Panorama), _) => {
                let size = self.size.unwrap_or([width, width.div_ceil(2)]);
                (size, Projection::Panorama, DVec2::new(f64::from(size[0]) / TAU, f64::from(size[1]) / PI))
            }
            _ if is_fisheye => {
                let focal = f64::from(height) / self.degrees(360.0)?.unwrap_or(180.0).to_radians();
                ([width, height], Projection::Fisheye, DVec2::splat(focal))
            }
            _ => {
                let degrees = self.degrees(*Pose::FIELDS_OF_VIEW.end())?;
                let pinhole = Camera::pinhole(width, height, degrees.unwrap_or(Pose::of(&camera).field_of_view));
                ([width, height], Projection::Perspective, pinhole.focal)
            }
        };
        let mut fitted = Camera::with_focal(size[0], size[1], focal);
        fitted.position = camera.position;
        fitted.rotation = camera.rotation;
        fitted.projection = projection;
        Ok(fitted)
    }
}

/// A near and a far distance between which the scene's bulk lies in all of these views.
fn depths_along(views: &[View], bounds: Bounds) -> [f32; 2] {
    let distances = || views.iter().map(|view| view.camera.position.distance(bounds.centre));
    let far = distances().fold(0.0, f64::max) + 1.5 * bounds.radius;
    let near = (distances().fold(far, f64::min) - 1.5 * bounds.radius).max(0.02 * far);
    [near as f32, far as f32]
}
