//! Handing frames to ffmpeg.

use anyhow::{Context, Result, anyhow, bail, ensure};
use nexsplat_cli::Running;
use nexsplat_scenes::{Camera, files::Draft, picture::Picture};
use std::{
    ffi::OsString,
    io::{ErrorKind, Write},
    path::Path,
    process::{Command, Stdio},
};

/// 4:2:0 with even sides is what every player shows, and without the tags they guess at the colours.
const FOR_PLAYERS: &str = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709:flags=accurate_rnd \
    -pix_fmt yuv420p -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1";

/// ffmpeg's options for a suffix. The codec is its own choice for the container, so any build will do.
fn output_options(suffix: &str) -> Option<String> {
    Some(match suffix {
        "mp4" | "mov" => format!("{FOR_PLAYERS} -crf 17 -movflags +faststart -f {suffix}"),
        "mkv" => format!("{FOR_PLAYERS} -crf 17 -f matroska"),
        "webm" => format!("{FOR_PLAYERS} -crf 24 -b:v 0 -f webm"),
        "gif" => "-vf split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1 -f gif".to_owned(),
        _ => return None,
    })
}

pub struct Video {
    ffmpeg: Running,
    draft: Draft,
}

impl Video {
    pub fn start<'a>(path: &Path, cameras: impl Iterator<Item = &'a Camera>, fps: f64) -> Result<Self> {
        let suffix = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let Some(options) = output_options(&suffix) else {
            bail!("{}: a video must end in .mp4, .mov, .mkv, .webm or .gif", path.display());
        };
        let mut sizes = cameras.map(|camera| format!("{}x{}", camera.width, camera.height));
        let size = sizes.next().unwrap_or_default();
        ensure!(sizes.all(|other| other == size), "the cameras differ in size\n  give one for the video with --size");
        let draft = Draft::of(path)?;
        // Without the prefix, ffmpeg would take some names for protocols.
        let mut target = OsString::from("file:");
        target.push(draft.path());
        let input = format!("-loglevel error -y -f rawvideo -pix_fmt rgb24 -s {size} -r {fps} -i pipe:0");
        let mut command = Command::new("ffmpeg");
        command
            .args(input.split(' ').chain(options.split(' ')))
            .arg(target)
            .stdin(Stdio::piped())
            .stdout(Stdio::null());
        let ffmpeg = Running::start(&mut command).map_err(|error| match error.kind() {
            ErrorKind::NotFound => anyhow!("--video needs ffmpeg\n  install it, or write frames with --out DIR"),
            _ => anyhow!("ffmpeg does not start: {error}"),
        })?;
        Ok(Self { ffmpeg, draft })
    }

    pub fn add(&mut self, picture: &Picture) -> Result<()> {
        let written = self.ffmpeg.stdin.as_mut().map_or(Ok(()), |input| input.write_all(picture));
        written.with_context(|| format!("ffmpeg stopped while it wrote {}", self.draft.target().display()))
    }

    pub fn finish(self) -> Result<()> {
        let status = self.ffmpeg.wait()?;
        ensure!(status.success(), "ffmpeg failed to write {}: {status}", self.draft.target().display());
        Ok(self.draft.finish()?)
    }
}
