//! The real window, under Xvfb. What it should show comes from `nexsplat render`.

use glam::DVec3;
use nexsplat_scenes::{
    Camera, Scene,
    cameras::views::{self, Cameras},
};
use nexsplat_tests::{
    desktop::{Desktop, SCREEN},
    meshes::{glb, textured_square},
    picture,
    places::flat,
    psnr,
    scenes::{ball, cloud, coloured},
};
use std::time::Duration;

const SCENE: &str = "fixtures/splats/clean.ply";

fn save(desktop: &Desktop, name: &str, scene: &Scene) {
    scene.save(desktop.sandbox.path(name)).unwrap();
}

#[test]
fn keys_and_mouse_move_the_camera_in_both_modes_without_a_click_first() {
    let mut desktop = Desktop::x11();
    desktop.view(&format!("{SCENE} --no-panel"));
    desktop.wait_for_picture("the first view at 1280x720", &desktop.first_view(SCENE));
    desktop.resize([480, 300]);
    let first = desktop.first_view(SCENE);
    desktop.wait_for_picture("the resized view", &first);

    let [x, y] = desktop.middle();
    let drag = |button: u8, to: &str| format!("mousemove 200 150 mousedown {button} mousemove {to} mouseup {button}");
    // Each with the way in which the scene should move across the picture.
    let moves = [
        ("keydown d".to_owned(), [-1.0, 0.0]),
        ("keydown e".to_owned(), [0.0, 1.0]),
        (drag(3, "240 150"), [1.0, 0.0]),
        ("key f keydown a".to_owned(), [1.0, 0.0]),
        (drag(1, "230 150"), [-1.0, 0.0]),
    ];
    for (input, [right, down]) in moves {
        desktop.xdotool(&input);
        desktop.wait_for(&input, || Some(desktop.middle()).filter(|[u, v]| (u - x) * right + (v - y) * down > 15.0));
        desktop.xdotool("keyup a keyup d keyup e key r");
        desktop.wait_for_part("the first view again", &first, &[0..480, 0..240]);
    }
    // Half the picture's height is a quarter of a turn.
    desktop.xdotool(&format!("key f {}", drag(1, "350 150")));
    let shown = desktop.rendered(&format!("{SCENE} --views 4 --samples 4"), "view1.png");
    desktop.wait_for_picture("the orbit", &shown);

    let window = desktop.window("nexsplat");
    desktop.xdotool(&format!("windowunmap --sync {window}"));
    desktop.wait_for_change("the window to go", &shown, &[0..480, 0..300]);
    desktop.xdotool(&format!("windowmap --sync {window} windowfocus --sync {window}"));
    desktop.wait_for_picture("the window to come back", &shown);
    desktop.wait_for("a second in which a still view uses no CPU", || {
        let before = desktop.ticks();
        std::thread::sleep(Duration::from_secs(1));
        (desktop.ticks() == before).then_some(())
    });
    desktop.quit();
}

#[test]
fn models_layers_the_split_and_screenshots_show_what_render_does() {
    let mut desktop = Desktop::x11();
    save(&desktop, "cloud.ply", &cloud(1, 3000, 1, 0.03..0.2));
    // No machine meets that time, so frames have as few rays on all.
    desktop.view_small("cloud.ply --out shots --frame-time 1");
    let [exponential, linear, quadratic] = ["exponential", "linear", "quadratic"]
        .map(|model| desktop.first_view(&format!("cloud.ply --transmittance {model}")));
    assert!(psnr(exponential.clone(), linear.clone()) < 45.0 && psnr(quadratic.clone(), linear.clone()) < 45.0);
    desktop.wait_for_picture("the first view", &exponential);
    desktop.xdotool("key m");
    desktop.wait_for_picture("the next model", &linear);
    for (key, layer) in [(2, "alpha"), (4, "overdraw"), (5, "candidates")] {
        let arguments = format!("cloud.ply --views 1 --transmittance linear --also {layer}");
        let expected = desktop.rendered(&arguments, &format!("view0.{layer}.png"));
        desktop.xdotool(&format!("key {key}"));
        desktop.wait_for_part(layer, &expected, &[0..480, 0..220]);
        desktop.wait_for_change("its legend", &expected, &[210..470, 240..290]);
    }

    desktop.xdotool("key 1 key x");
    desktop.wait_for_part("the left side", &linear, &[0..220, 80..300]);
    desktop.wait_for_part("the right side", &quadratic, &[260..480, 80..300]);
    desktop.xdotool("mousemove 240 150 mousedown 1 mousemove 150 150 mouseup 1");
    desktop.wait_for_part("the dragged divider", &quadratic, &[170..480, 80..300]);

    std::fs::create_dir(desktop.sandbox.path("shots")).unwrap();
    std::fs::write(desktop.sandbox.path("shots/cloud-001.png"), "older").unwrap();
    desktop.xdotool("key p");
    let file = desktop.sandbox.path("shots/cloud-002.png");
    let screenshot = desktop.wait_for("the screenshot", || file.exists().then(|| picture(&file)));
    assert!(desktop.likeness(&screenshot, &linear, &[0..150, 0..300]) > 50.0);
    assert!(desktop.likeness(&screenshot, &quadratic, &[150..480, 0..300]) > 50.0);
    assert_eq!(std::fs::read(desktop.sandbox.path("shots/cloud-001.png")).unwrap(), b"older");
    desktop.quit();
}

#[test]
fn sparse_frames_at_rest_add_up_to_the_16_samples_of_render_in_front_of_a_panorama() {
    let mut desktop = Desktop::x11();
    let sky = image::RgbImage::from_fn(64, 32, |x, y| image::Rgb([4 * x as u8, 8 * y as u8, 90 * (x % 2) as u8]));
    sky.save(desktop.sandbox.path("sky.png")).unwrap();
    let options = format!("{SCENE} --samples 16 --background sky.png --up x");
    desktop.view_small(&format!("{options} --frame-time 1"));
    let expected = desktop.rendered(&format!("{options} --views 1"), "view0.png");
    // Rays that are traced apart may round differently. This lets 28 of the 432,000 values be off by one step.
    desktop.wait_for_screen("the still", |screen| psnr(screen.to_vec(), expected.clone()) > 90.0);
    desktop.quit();
    desktop.sandbox.fails(&format!("nexsplat view {SCENE} --background frames/view0.png"), &["no 360° picture"]);
}

#[test]
fn a_camera_that_never_rests_gets_a_sharper_picture_from_earlier_frames() {
    let mut desktop = Desktop::x11();
    save(&desktop, "cloud.ply", &cloud(3, 3000, 0, 0.004..0.02));
    // It creeps by far less than a pixel, and takes an hour for that.
    let keyframe = |time: f64, x: f64| serde_json::json!({ "time": time, "position": [x, 0, -3], "rotation": [1, 0, 0, 0], "field_of_view": 45 });
    let path = serde_json::json!({
        "format": "nexsplat-camera-path", "version": 1, "width": 480, "height": 300, "fps": 1,
        "keyframes": [keyframe(0.0, 0.0), keyframe(3600.0, 1e-3)],
    });
    std::fs::write(desktop.sandbox.path("path.json"), path.to_string()).unwrap();
    let options = "cloud.ply --cameras path.json";
    // A benchmark plays the path from its first frame on.
    let playing = format!("{options} --benchmark --frame-time 1");

    desktop.view_small(&format!("{playing} --no-temporal"));
    let sharp = desktop.rendered(&format!("{options} --frames 0 --samples 4"), "frame000000.png");
    // One frame alone, with the 96 rows of rays that are the least.
    let alone = desktop.rendered(&format!("{options} --frames 0 --temporal --rays 0.1024"), "frame000000.png");
    desktop.wait_for_picture("a frame of its own rays", &alone);
    desktop.quit();

    let least = psnr(alone, sharp.clone()) + 2.0;
    desktop.view_small(&playing);
    desktop.wait_for_screen("a sharper picture", |screen| psnr(screen.to_vec(), sharp.clone()) > least);
    desktop.quit();
}

#[test]
fn files_are_awaited_followed_and_dropped_and_a_bad_one_keeps_the_scene() {
    let mut desktop = Desktop::x11();
    let scene = cloud(2, 800, 0, 0.03..0.2);
    desktop.view_small("live.ply --watch");
    desktop.wait_for_screen("word that the file is awaited", |screen| screen.iter().any(|&value| value > 0.5));
    save(&desktop, "live.ply", &scene);
    desktop.wait_for_picture("the awaited scene", &desktop.first_view("live.ply"));
    save(&desktop, "live.ply", &scene.clone().with_transmittance("linear".parse().unwrap()));
    let changed = desktop.first_view("live.ply");
    desktop.wait_for_picture("the changed scene", &changed);

    desktop.drop_files(&["fixtures/splats/truncated.ply"]);
    desktop.wait_for_change("the error", &changed, &[0..480, 0..60]);
    assert!(desktop.log().contains("truncated.ply: the file is truncated"));
    desktop.wait_for_part("the scene under it", &changed, &[0..480, 160..300]);

    desktop.drop_files(&[SCENE]);
    desktop.wait_for_picture("the dropped scene", &desktop.first_view(SCENE));
    save(&desktop, "before.ply", &scene);
    desktop.drop_files(&["before.ply", "live.ply"]);
    desktop.wait_for_part("the left file", &desktop.first_view("before.ply"), &[0..220, 100..300]);
    desktop.wait_for_part("the right file", &changed, &[260..480, 100..300]);
    desktop.quit();
    desktop.sandbox.fails("nexsplat view fixtures/splats/truncated.ply", &["truncated.ply"]);
}

#[test]
fn a_minimised_window_frees_each_scene_that_it_replaces() {
    let mut desktop = Desktop::x11();
    // Room for the pictures and three such scenes, but not for seven.
    desktop.sandbox.restrict("memory=70000000");
    save(&desktop, "live.ply", &cloud(2, 40_000, 3, 0.002..0.01));
    let options = "live.ply --cameras fixtures/splats/cameras.json --samples 1";
    desktop.view(&format!("{options} --watch"));
    desktop.resize([160, 100]);
    desktop.wait_for("the scene", || desktop.log().contains("40000 splats").then_some(()));
    desktop.wait_for_picture("the first scene", &desktop.rendered(options, "view0.png"));
    desktop.set_minimised(true);
    // A scene that has lost a splat warns whenever it is loaded.
    let mut bytes = std::fs::read(desktop.sandbox.path("live.ply")).unwrap();
    let last = bytes.len() - 4;
    bytes[last..].copy_from_slice(&f32::NAN.to_le_bytes());
    for loads in 1..=6 {
        std::fs::write(desktop.sandbox.path("live.ply"), &bytes).unwrap();
        desktop.wait_for("the reload", || (desktop.log().matches("dropped 1 of").count() >= loads).then_some(()));
    }
    desktop.quit();
    assert!(!desktop.log().contains("error"), "{}", desktop.log());
}

#[test]
fn a_window_too_large_for_the_memory_says_so_and_a_smaller_one_goes_on() {
    let mut desktop = Desktop::x11();
    desktop.sandbox.restrict("memory=17000000");
    desktop.view(&format!("{SCENE} --no-panel"));
    desktop.wait_for("the error", || desktop.log().contains("error: out of device memory").then_some(()));
    desktop.resize([240, 150]);
    desktop.xdotool("key Escape");
    desktop.wait_for_picture("the smaller picture", &desktop.first_view(SCENE));
    desktop.quit();
}

#[test]
fn a_path_recorded_at_a_datasets_cameras_plays_and_renders_their_views() {
    let mut desktop = Desktop::x11();
    let camera = |name: &str, x: f64| {
        let rotation = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
        serde_json::json!({ "img_name": name, "width": 80, "height": 45, "fx": 60, "fy": 60, "position": [x, 0, -3], "rotation": rotation })
    };
    std::fs::write(desktop.sandbox.path("two.json"), format!("[{}, {}]", camera("a", -0.5), camera("b", 0.5))).unwrap();
    // The window has the shape of the path's frame.
    desktop.view(&format!("{SCENE} --cameras two.json --no-panel"));
    desktop.resize([480, 270]);
    let [a, b] =
        ["a.png", "b.png"].map(|file| desktop.rendered(&format!("{SCENE} --cameras two.json --samples 4"), file));
    let above_news = [0..480, 0..210];
    desktop.wait_for_picture("the first camera's view", &a);
    for (keys, exists) in [("key k", true), ("key BackSpace", false)] {
        desktop.xdotool(keys);
        desktop.wait_for(keys, || (desktop.sandbox.path("clean-path-001.json").exists() == exists).then_some(()));
    }
    for (keys, view) in
        [("key r", &a), ("key k key bracketright", &b), ("key k key bracketleft", &a), ("key space", &b)]
    {
        desktop.xdotool(keys);
        desktop.wait_for_part(keys, view, &above_news);
    }
    // A window of another shape shows the same frame, between bars.
    desktop.resize([480, 400]);
    let framed =
        |screen: &[f64]| psnr(screen[3 * 480 * 66..3 * 480 * 274].to_vec(), b[3 * 480..3 * 480 * 209].to_vec());
    desktop.wait_for_screen("the frame", |screen| framed(screen) > 45.0);
    desktop.resize([480, 270]);
    desktop.quit();

    let path = format!("{SCENE} --cameras clean-path-001.json");
    let (Cameras::Path(saved), _) = Cameras::open(&desktop.sandbox.path("clean-path-001.json")).unwrap() else {
        panic!()
    };
    let last = saved.frames() - 1;
    assert!(
        psnr(desktop.rendered(&format!("{path} --samples 4 --frames {last}"), &format!("frame{last:06}.png")), b)
            > 50.0
    );
    let report = desktop.sandbox.run(&format!("nexsplat view {path} --benchmark --json")).json();
    assert!(report["seconds"].as_f64().unwrap() > saved.seconds() - 0.1 && report["frames"].as_u64().unwrap() > 0);
    assert_eq!((report["window"][0].as_u64(), report["picture"][0].as_u64()), (Some(1280), Some(1000)));
}

#[test]
fn a_path_that_could_not_be_saved_outlasts_its_scene() {
    let mut desktop = Desktop::x11();
    std::fs::write(desktop.sandbox.path("paths"), "in the folder's way").unwrap();
    desktop.view_small(&format!("{SCENE} --out paths"));
    desktop.wait_for_picture("the first view", &desktop.first_view(SCENE));
    desktop.xdotool("key k");
    desktop.wait_for("the error", || desktop.log().contains("paths: this is a file").then_some(()));
    desktop.drop_files(&[SCENE]);
    desktop.wait_for("the path to be kept", || desktop.log().contains("path is kept").then_some(()));
    std::fs::remove_file(desktop.sandbox.path("paths")).unwrap();
    desktop.xdotool("key Escape");
    desktop.quit();
    assert!(desktop.sandbox.path("paths/clean-path-001.json").exists());
}

#[test]
fn the_panel_changes_the_tracing_a_click_plots_a_ray_and_a_double_click_sets_the_pivot() {
    let mut desktop = Desktop::x11();
    let balls = [([-1.0, 0.0, 0.0], [1.0; 3]), ([1.0, 0.0, 0.0], [0.0; 3])];
    save(&desktop, "balls.ply", &coloured(balls.map(|(centre, colour)| (ball(centre, 0.05, 1.0), colour))));
    desktop.view("balls.ply");
    desktop.size = [1000, 720];
    let first = desktop.first_view("balls.ply");
    desktop.wait_for_picture("the first view beside the panel", &first);

    let [x, y] = desktop.middle().map(f64::round);
    desktop.xdotool(&format!("mousemove {x} {y} click 1"));
    desktop.wait_for_change("the ray's plot", &first, &[10..340, 520..710]);
    desktop.xdotool("key Escape key h");
    desktop.wait_for_change("the list of controls", &first, &[400..600, 150..250]);
    desktop.xdotool("key Escape");
    desktop.wait_for_picture("both to close", &first);

    // Ray queries test far fewer of these splats than a tile lists, and only around each.
    desktop.xdotool("key 5");
    desktop.wait_for_change("the candidates", &first, &[0..1000, 0..720]);
    let queries = desktop.rendered("balls.ply --views 1 --backend ray-query --also candidates", "view0.candidates.png");
    let tiles = desktop.rendered("balls.ply --views 1 --also candidates", "view0.candidates.png");
    // egui sees only the last place of the pointer in each frame, so it stays until the section has opened.
    desktop.size = SCREEN;
    let closed = desktop.screen();
    desktop.xdotool("mousemove 1055 348 click 1");
    desktop.wait_for_change("the Tracing section", &closed, &[1080..1270, 361..381]);
    desktop.size = [1000, 720];
    assert!(psnr(queries.clone(), tiles) < 85.0);
    let pipelines =
        desktop.rendered("balls.ply --views 1 --backend ray-pipeline --also candidates", "view0.candidates.png");
    for (x, name, expected) in [(1160, "the ray queries' candidates", &queries), (1207, "the pipelines'", &pipelines)] {
        desktop.wait_for(name, || {
            desktop.xdotool(&format!("mousemove {x} 393 click 1"));
            (desktop.likeness(&desktop.screen(), expected, &[0..1000, 0..600]) > 90.0).then_some(())
        });
    }
    // The panel marks the back end that the renderer has, in blue.
    desktop.size = SCREEN;
    let mark = 3 * (386 * SCREEN[0] + 1207);
    desktop.wait_for_screen("the mark on pipelines", |screen| screen[mark + 2] > screen[mark] + 0.2);
    desktop.size = [1000, 720];

    desktop.xdotool(&format!("key 1 mousemove {x} {y} click --repeat 2 --delay 20 1"));
    assert!((x - 500.0).abs() > 100.0);
    desktop.wait_for("the ball in the middle", || {
        Some(desktop.middle()).filter(|[x, y]| (x - 500.0).hypot(y - 360.0) < 3.0)
    });
    desktop.quit();
}

#[test]
fn on_wayland_a_scaled_window_has_all_its_pixels_and_follows_keys() {
    let mut desktop = Desktop::wayland();
    desktop.view(&format!("{SCENE} --samples 1"));
    // The panel has twice its pixels too.
    desktop.size = [720, 720];
    desktop.wait_for_picture("the first view", &desktop.rendered(&format!("{SCENE} --views 1"), "view0.png"));
    desktop.xdotool("key Tab key m");
    desktop.size = [1280, 720];
    let linear = desktop.rendered(&format!("{SCENE} --views 1 --transmittance linear"), "view0.png");
    desktop.wait_for_picture("the next model without the panel", &linear);
    desktop.quit();
}

#[test]
fn the_split_shows_two_looks_of_one_scene_though_ray_queries_were_asked_for() {
    let mut desktop = Desktop::x11();
    save(&desktop, "cloud.ply", &cloud(1, 3000, 1, 0.003..0.2));
    desktop.view_small("cloud.ply --versus-look raster --backend ray-query --frame-time 1");
    let [traced, raster] = ["traced", "raster"].map(|look| desktop.first_view(&format!("cloud.ply --look {look}")));
    let left = [0..220, 110..300];
    let right = [260..480, 110..300];
    assert!(desktop.likeness(&traced, &raster, &left).max(desktop.likeness(&traced, &raster, &right)) < 40.0);
    desktop.wait_for_part("the traced side", &traced, &left);
    desktop.wait_for_part("the rasterised side", &raster, &right);
    desktop.quit();
}

#[test]
fn a_dropped_mesh_is_moved_changed_lit_and_saved_as_it_is_shown() {
    let mut desktop = Desktop::x11();
    std::fs::write(desktop.sandbox.path("square.glb"), glb(textured_square())).unwrap();
    // With that much time, frames have a ray in every pixel, and so their soft shadows have the noise of `render`.
    desktop.view_small(&format!("{SCENE} --samples 4 --frame-time 1000"));
    let mut shown = desktop.first_view(SCENE);
    let top = [0..480, 0..240];
    desktop.wait_for_picture("the scene", &shown);
    // A world's own first view depends on where its meshes are.
    desktop.sandbox.run(&format!("nexsplat cameras {SCENE} --views 1 --size 480x300 --out first.json"));
    desktop.drop_files(&["square.glb"]);
    desktop.wait_for("the mesh", || desktop.log().contains("Placed square").then_some(()));
    for (saves, input) in (1..).zip(["key o", "mousemove 130 190 key g key o", "key l key o", "key n key o"]) {
        desktop.xdotool(input);
        desktop
            .wait_for(input, || (desktop.log().matches("Saved ./clean-world-001.toml").count() == saves).then_some(()));
        let saved = desktop.rendered("clean-world-001.toml --cameras first.json --samples 4", "view0.png");
        assert!(desktop.likeness(&saved, &shown, &top) < 45.0, "`{input}` changed nothing");
        desktop.wait_for_part(input, &saved, &top);
        shown = saved;
    }
    desktop.xdotool("key n");
    desktop.quit();
    assert!(std::fs::read_to_string(desktop.sandbox.path("clean-world-001.toml")).unwrap().contains("glass"));
}

#[test]
fn the_measuring_tool_gives_distance_height_and_level_distance_and_shows_in_screenshots() {
    let mut desktop = Desktop::x11();
    let balls = [[-1.0, -1.0, 4.0], [1.0, 0.5, 4.0]].map(|centre| (ball(centre, 0.1, 1.0), [1.0; 3]));
    save(&desktop, "balls.ply", &coloured(balls));
    views::save(&[Camera::pinhole(480, 300, 60.0)], &desktop.sandbox.path("camera.json")).unwrap();
    desktop.view_small("balls.ply --cameras camera.json --samples 1");
    let first = desktop.rendered("balls.ply --cameras camera.json", "view0.png");
    desktop.wait_for_picture("both balls", &first);
    // The focal length is 260 pixels.
    desktop.xdotool("key b mousemove 175 85 click 1");
    desktop.wait_for("the first point", || desktop.log().contains("the other end").then_some(()));
    desktop.xdotool("mousemove 305 182 click 1");
    let line = desktop
        .wait_for("a distance", || Some(desktop.log().split_once("Distance ")?.1.split_once('\n')?.0.to_owned()));
    let figures: Vec<f64> = line.split([' ', ',']).filter_map(|word| word.parse().ok()).collect();
    assert!(figures.len() == 3 && figures.iter().zip([2.5, 1.5, 2.0]).all(|(a, b)| (a - b).abs() < 0.03), "{line}");

    desktop.xdotool("key p");
    let file = desktop.sandbox.path("balls-001.png");
    let screenshot = desktop.wait_for("the screenshot", || file.exists().then(|| picture(&file)));
    let yellow = |[columns, rows]: [std::ops::Range<usize>; 2]| {
        let pixels = rows.flat_map(|y| columns.clone().map(move |x| 3 * (y * 480 + x)));
        pixels.filter(|&at| screenshot[at] > screenshot[at + 2] + 0.3).count()
    };
    let [of_line, of_label] = [yellow([200..230, 100..130]), yellow([325..400, 160..185])];
    assert!(of_line > 30 && of_label > 30 && yellow([0..480, 220..300]) == 0, "{of_line}, {of_label}");
    desktop.xdotool("key Escape");
    desktop.wait_for_part("the tool to close", &first, &[0..480, 0..240]);
    desktop.quit();
}

#[test]
fn in_a_place_it_walks_up_to_a_wall_goes_where_the_floor_is_clicked_and_takes_the_ceiling_off() {
    let mut desktop = Desktop::x11();
    save(&desktop, "flat.ply", &flat(0.1));
    let camera = Camera::pinhole(480, 270, 90.0).looking_at([1.0, 1.5, 1.45], [5.0, 1.5, 0.45], [0.0, 0.0, 1.0]);
    views::save(&[camera], &desktop.sandbox.path("camera.json")).unwrap();
    desktop.view("flat.ply --cameras camera.json --up z --samples 1 --no-panel");
    desktop.resize([480, 270]);
    let first = desktop.rendered("flat.ply --cameras camera.json", "view0.png");
    desktop.wait_for_picture("the first view", &first);
    // A keyframe tells where the camera is.
    let reaches = |what: &str, is_there: &dyn Fn(DVec3) -> bool| {
        desktop.wait_for(what, || {
            let said = desktop.log().matches("Keyframe").count();
            desktop.xdotool("key k");
            desktop.wait_for("a keyframe", || (desktop.log().matches("Keyframe").count() > said).then_some(()));
            let Ok((Cameras::Path(path), _)) = Cameras::open(&desktop.sandbox.path("flat-path-001.json")) else {
                return None;
            };
            let eyes: Vec<_> = path.keyframes.iter().map(|keyframe| keyframe.pose().position).collect();
            assert!(
                eyes.iter().all(|eyes| (1.3..1.6).contains(&eyes.z) && (eyes.x < 4.9 || eyes.y < 1.0 || eyes.x > 5.1))
            );
            eyes.last().copied().filter(|&eyes| is_there(eyes))
        })
    };

    let pixel = camera.project(DVec3::new(3.0, 0.7, 0.0)).unwrap().round();
    desktop.xdotool(&format!("mousemove {} {} click --repeat 2 --delay 20 1", pixel.x, pixel.y));
    reaches("the clicked floor", &|eyes| eyes.truncate().distance([3.0, 0.7].into()) < 0.25);
    desktop.xdotool("key r keydown e keydown w");
    reaches("the wall", &|eyes| eyes.x > 4.6 && eyes.y > 1.3);
    std::thread::sleep(Duration::from_secs(1));
    desktop.xdotool("keyup w keyup e");
    assert!(reaches("a halt", &|_| true).x < 4.9);

    // The floor's colours follow its height, in blue: 0.5 on the floor, and 0.26 on the ceiling.
    desktop.xdotool("key t");
    desktop.wait_for_screen("the floor from above", |screen| {
        let blue: f64 = (100..170).map(|y| screen[3 * (y * 480 + 240) + 2]).sum();
        blue / 70.0 > 0.45 && screen[3 * (135 * 480 + 20)..][..3] == [0.0; 3]
    });
    desktop.xdotool("mousemove 240 60 click --repeat 2 --delay 20 1");
    desktop.wait_for_screen("a room again", |screen| screen[3 * (135 * 480 + 20)..][..3] != [0.0; 3]);
    reaches("the other room", &|eyes| eyes.x > 5.5);
    desktop.quit();
}

#[test]
fn a_click_sets_the_focus() {
    let mut desktop = Desktop::x11();
    desktop.view_small(&format!("{SCENE} --samples 4 --aperture 0.2 --focus 1"));
    let through_lens = |focus: &str| desktop.first_view(&format!("{SCENE} --aperture 0.2 --focus {focus}"));
    let blurred = through_lens("1");
    desktop.wait_for_picture("the given focus", &blurred);
    desktop.xdotool("mousemove 240 150 click 1");
    let focus = desktop
        .wait_for("the new focus", || Some(desktop.log().split_once("Focus at ")?.1.split_once('\n')?.0.to_owned()));
    let focused = through_lens(&focus);
    let sharp = desktop.first_view(SCENE);
    assert!(psnr(focused.clone(), sharp.clone()) > psnr(blurred, sharp) + 6.0);
    desktop.wait_for_part("the clicked focus", &focused, &[0..480, 0..240]);
    desktop.quit();
}
