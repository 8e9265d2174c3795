//! Camera paths: their curve, their file, and the commands that take them.

use glam::{DQuat, DVec3};
use nexsplat_scenes::cameras::{
    path::{CameraPath, Keyframe, Pose},
    views::Cameras,
};
use nexsplat_tests::{fixture, picture, programs::Sandbox, psnr};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use std::{fs, os::unix::fs::PermissionsExt, process::Command};

const ALONG: &str = "fixtures/splats/clean.ply --cameras fixtures/version-1/path.json";

fn open(file: &std::path::Path) -> CameraPath {
    let (Cameras::Path(path), _) = Cameras::open(file).unwrap() else { panic!("{file:?} is no camera path") };
    path
}

fn random_path(seed: u64) -> CameraPath {
    let mut random = Pcg32::seed_from_u64(seed);
    let mut time = 3.0;
    let keyframe = |_| {
        time += random.random_range(0.1..3.0);
        let position = [0; 3].map(|_| random.random_range(-5.0..5.0)).into();
        let rotation = DQuat::from_array([0; 4].map(|_| random.random_range(-1.0..1.0))).normalize();
        Keyframe::new(time, Pose { position, rotation, field_of_view: random.random_range(20.0..90.0) })
    };
    CameraPath::new([64, 48], (0..2 + seed % 5).map(keyframe).collect())
}

#[test]
fn a_path_passes_through_its_keyframes_without_a_jolt_and_survives_its_file() {
    const STEP: f64 = 1e-6;
    let sandbox = Sandbox::default();
    for path in (0..40).map(random_path) {
        for keyframe in &path.keyframes {
            let [before, at, after] =
                [-STEP, 0.0, STEP].map(|step| path.pose(keyframe.time - path.keyframes[0].time + step));
            assert!(at.position.abs_diff_eq(keyframe.pose().position, 1e-9));
            assert!(at.forward().abs_diff_eq(keyframe.pose().forward(), 1e-9));
            for of in
                [|pose: Pose| pose.position, |pose: Pose| pose.forward(), |pose: Pose| DVec3::splat(pose.field_of_view)]
            {
                assert!(((of(at) - of(before)) / STEP).abs_diff_eq((of(after) - of(at)) / STEP, 0.05));
            }
        }
        path.save(&sandbox.path("path.json")).unwrap();
        assert_eq!(open(&sandbox.path("path.json")), path);
    }
}

#[test]
fn a_path_stands_still_between_equal_keyframes_and_turns_the_short_way() {
    let mut path = random_path(2);
    let held = path.keyframes[1].pose();
    path.keyframes[2] = Keyframe::new(path.keyframes[2].time, held);
    let halfway = path.pose(0.5 * (path.keyframes[1].time + path.keyframes[2].time) - path.keyframes[0].time);
    assert!(halfway.position.abs_diff_eq(held.position, 1e-9) && halfway.forward().abs_diff_eq(held.forward(), 1e-9));

    // Its last quaternion has the other sign.
    let released = open(&fixture("version-1/path.json"));
    assert!(released.pose(1.0).forward().abs_diff_eq(DVec3::X, 1e-6) && released.pose(1.5).forward().x > 0.3);
    assert_eq!((released.frames(), released.camera(10).position), (11, 3.0 * DVec3::Z));
}

#[test]
fn each_leg_of_a_path_stays_between_its_keyframes_along_the_axes_or_along_a_leaning_up() {
    let leaning = DVec3::new(0.3, -1.0, 0.4).normalize();
    for seed in 0..40 {
        for (path, axes) in
            [(random_path(seed), DVec3::AXES.to_vec()), (random_path(seed).with_up(leaning), vec![leaning])]
        {
            for (leg, step) in path.keyframes.windows(2).flat_map(|leg| (1..20).map(move |step| (leg, step))) {
                let seconds =
                    leg[0].time + (leg[1].time - leg[0].time) * f64::from(step) / 20.0 - path.keyframes[0].time;
                let [from, to] =
                    [leg[0], leg[1]].map(|keyframe| keyframe.pose().position - path.pose(seconds).position);
                assert!(axes.iter().all(|&axis| from.dot(axis) * to.dot(axis) <= 1e-12), "{seed} at {seconds} s");
            }
        }
    }
}

#[test]
fn a_path_of_version_1_keeps_its_swing_also_when_it_is_saved_again() {
    let sandbox = Sandbox::default();
    // It comes down by 8, and goes on level for 6. The velocity at the corner is then (3, 4, 0) a second.
    let keyframe = |time: u32, x: u32, y: u32| serde_json::json!({ "time": time, "position": [x, y, 0], "rotation": [1, 0, 0, 0], "field_of_view": 45 });
    for (version, expected) in [(1, 8.0 + 4.0 / 8.0), (2, 8.0)] {
        let path = serde_json::json!({
            "format": "nexsplat-camera-path", "version": version, "width": 64, "height": 48, "fps": 30,
            "keyframes": [keyframe(0, 0, 0), keyframe(1, 0, 8), keyframe(2, 6, 8)],
        });
        fs::write(sandbox.path("old.json"), path.to_string()).unwrap();
        open(&sandbox.path("old.json")).save(&sandbox.path("again.json")).unwrap();
        for name in ["old.json", "again.json"] {
            assert_eq!(open(&sandbox.path(name)).pose(1.5).position.y, expected);
        }
    }
}

#[test]
fn ranges_of_frames_add_up_to_the_whole_and_bench_takes_the_path() {
    let sandbox = Sandbox::default();
    let render = |options: &str| sandbox.run(&format!("nexsplat render {ALONG} --also depth --json {options}")).json();
    assert_eq!(render("--out whole")["frames"], 11);
    for (range, count) in [("0-3", 4), ("4", 1), ("5-", 6), ("9-99", 2)] {
        assert_eq!(render(&format!("--out farm --frames {range}"))["frames"], count);
    }
    assert_eq!(fs::read_dir(sandbox.path("farm")).unwrap().count(), 22);
    for name in (0..11).flat_map(|frame| ["png", "depth.png"].map(|suffix| format!("frame{frame:06}.{suffix}"))) {
        let [whole, part] = ["whole", "farm"].map(|folder| picture(&sandbox.path(folder).join(&name)));
        assert!(whole == part && whole.iter().any(|&value| value > 0.1), "{name}");
    }
    assert_eq!(render("--out fast --fps 1")["frames"], 3);
    sandbox.refuses(&format!("nexsplat render {ALONG} --out farm --frames 11-"), &["--frames", "last frame is 10"]);

    let bench = format!("nexsplat bench {ALONG} --backend tiles --k 8 --transmittance exponential --seconds 0 --json");
    let report = sandbox.run(&bench).json();
    assert!(report["cameras"] == 3 && report["width"] == 48);
    let overdraw = |value: &serde_json::Value| value["overdraw"].as_f64().unwrap();
    assert!((overdraw(&report["results"][0]) - overdraw(&render("--out fast --fps 1"))).abs() < 1e-6);
}

#[test]
fn ffmpeg_reads_the_frames_back_from_a_video_and_a_failure_keeps_the_old_one() {
    let sandbox = Sandbox::default();
    for name in ["pipe:-x.mp4", "clip.webm", "clip.gif"] {
        sandbox.run(&format!("nexsplat render {ALONG} --size 160x120 --video {name} --out frames"));
        let mut decode = Command::new("ffmpeg");
        let raw =
            decode.arg("-i").arg(sandbox.path(name)).args("-f rawvideo -pix_fmt rgb24 -".split(' ')).output().unwrap();
        let frames = (0..11).flat_map(|frame| picture(&sandbox.path(format!("frames/frame{frame:06}.png"))));
        assert!(psnr(raw.stdout.iter().map(|&value| f64::from(value) / 255.0), frames) > 32.0, "{name}");
    }
    sandbox.run(&format!("nexsplat render {ALONG} --size 33x21 --video odd.mkv"));
    sandbox.refuses(&format!("nexsplat render {ALONG} --video clip.ply"), &["clip.ply", ".mp4"]);

    let old = fs::read(sandbox.path("clip.webm")).unwrap();
    let sandbox = sandbox.with("PATH", ".");
    sandbox.fails(&format!("nexsplat render {ALONG} --video clip.webm"), &["needs ffmpeg", "--out"]);
    std::os::unix::fs::symlink("/bin/false", sandbox.path("ffmpeg")).unwrap();
    sandbox.fails(&format!("nexsplat render {ALONG} --video clip.webm"), &["ffmpeg", "clip.webm"]);
    assert_eq!(fs::read(sandbox.path("clip.webm")).unwrap(), old);
}

#[test]
fn a_video_has_a_codec_that_browsers_play_and_its_colour_tags_or_is_refused_at_once() {
    let path = std::env::var("PATH").unwrap();
    let sandbox = Sandbox::default().with("PATH", &format!(".:{path}"));
    // The real ffmpeg with an edited list of encoders, which also notes what it is asked for.
    let listing = |edit: &str| {
        let script = format!(
            "#!/bin/sh\nPATH='{path}'\necho \"$*\" > asked\n\
             case \"$*\" in *-encoders*) ffmpeg \"$@\" | sed '{edit}';; *openh264*) cat > /dev/null;; *) ffmpeg \"$@\";; esac"
        );
        fs::write(sandbox.path("ffmpeg"), script).unwrap();
        fs::set_permissions(sandbox.path("ffmpeg"), fs::Permissions::from_mode(0o755)).unwrap();
    };
    for (edit, name, codec) in [("", "a.mov", "h264"), ("/264/d", "a.mp4", "vp9")] {
        listing(edit);
        sandbox.run(&format!("nexsplat render {ALONG} --frames 0-1 --video {name}"));
        let entries = "-of csv -show_entries stream=codec_name,color_space,color_transfer,color_primaries";
        let probed = Command::new("ffprobe").args(entries.split(' ')).arg(sandbox.path(name)).output().unwrap();
        assert_eq!(
            String::from_utf8(probed.stdout).unwrap().trim(),
            format!("stream,{codec},bt709,iec61966-2-1,bt709")
        );
    }
    sandbox.fails(&format!("nexsplat render {ALONG} --video b.mov --out frames"), &["b.mov", "libx264 is missing"]);
    assert!(!sandbox.path("frames").exists() && !sandbox.path("b.mov").exists());

    listing("s/ libx264 / libopenh264 /; /vp9/d");
    sandbox.run(&format!("nexsplat render {ALONG} --frames 0 --video c.mkv"));
    assert!(fs::read_to_string(sandbox.path("asked")).unwrap().contains("-c:v libopenh264"));
    sandbox.fails(&format!("nexsplat render {ALONG} --size 7680x3840 --video d.mp4"), &["libopenh264 cannot take"]);
    sandbox.fails(&format!("nexsplat render {ALONG} --video d.webm"), &["libvpx-vp9 is missing"]);
}

#[test]
fn a_bad_path_is_refused_with_its_name_and_the_cause() {
    let sandbox = Sandbox::default();
    let good = fs::read_to_string(fixture("version-1/path.json")).unwrap();
    let cases = [
        ("\"version\": 1", "\"version\": 3, \"later\": 1", "upgrade"),
        ("\"time\": 1.0", "\"time\": 0.0", "keyframe 2: its time"),
        ("\"time\": 2.0", "\"time\": 1e300", "limit of 500000 frames"),
        ("[1.0, 0.0, 0.0, 0.0]", "[0, 0, 0, 0]", "keyframe 1: its rotation"),
        ("60.0", "180", "field_of_view"),
        ("\"fps\": 5.0", "\"fps\": 0", "fps"),
        ("\"width\": 48", "\"width\": 0", "0x32"),
        ("\"fps\"", "\"fsp\"", "fsp"),
        ("  ]\n}", "", "JSON"),
    ];
    for (old, new, cause) in cases {
        fs::write(sandbox.path("bad.json"), good.replace(old, new)).unwrap();
        sandbox
            .refuses("nexsplat render fixtures/splats/clean.ply --cameras bad.json --out frames", &["bad.json", cause]);
    }
}
