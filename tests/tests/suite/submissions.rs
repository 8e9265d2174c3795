//! How work reaches a GPU: how often the host waits, what crosses the bus, and what follows an overflow or a loss.

use nexsplat_engine::{
    Renderer, Settings,
    internal::{FrameRequest, Timing, Tracer},
};
use nexsplat_scenes::{Camera, Scene};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    fixture,
    programs::Sandbox,
    scenes::{cloud, outside},
    training::Training,
};
use nexsplat_trainer::recipe::Task;

/// With these, no submission is split for its time, however busy the host is.
const GPU: &str = "as-gpu,submission-us=1000000000";

#[test]
fn a_frame_and_a_step_each_wait_once_and_a_step_moves_under_two_kilobytes() {
    let scene = Scene::load(fixture("splats/clean.ply")).unwrap().scene;
    with_gpu(GPU, |gpu| {
        for tracer in [Tracer::Tiles, TRACERS[2], TRACERS[6]] {
            let mut training = Training::new(gpu, &scene, settings("superlinear", tracer, 16), Task::Train);
            (0..4).for_each(|view| _ = training.step(view));
            gpu.take_traffic();
            (0..8).for_each(|view| _ = training.step(view));
            let steps = gpu.take_traffic();
            assert!(steps.waits == 8 && steps.uploaded + steps.downloaded < 8 * 2000, "{steps:?}");

            training.learner.renderer.render(&training.photos.cameras[0], [0.0; 3]).unwrap();
            assert_eq!(gpu.take_traffic().waits, 1);
        }
    });
}

/// Submissions, waits, and bytes up and down, of a whole run of a program.
fn traffic(line: &str) -> Vec<f64> {
    let stderr = Sandbox::default().restricted(&format!("{GPU},report-traffic")).run(line).stderr;
    let report = stderr.lines().find_map(|line| line.strip_prefix("traffic:")).unwrap();
    report.split(' ').filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn render_waits_once_for_a_picture_and_reads_four_bytes_a_pixel() {
    for backend in ["tiles", "ray-query"] {
        let line = format!("nexsplat render fixtures/splats/clean.ply --size 100x80 --samples 2 --backend {backend}");
        let [few, more] = [2, 7].map(|views| traffic(&format!("{line} --views {views} --out frames")));
        let each = |figure: usize| (more[figure] - few[figure]) / 5.0;
        assert!(each(1) == 1.0 && each(2) == 0.0 && (32_000.0..32_100.0).contains(&each(3)), "{few:?} {more:?}");
    }
}

#[test]
fn a_step_that_overflows_is_redone_and_counts_once() {
    // Its lists need far more than they start with, and its rays more than the small record holds.
    let scene = cloud(31, 3000, 0, 0.2..0.5);
    for restrictions in ["record=65536", "as-gpu,record=65536"] {
        with_gpu(restrictions, |gpu| {
            let [(cold, waits), (warm, _)] = [false, true].map(|warmed| {
                let mut training = Training::new(gpu, &scene, settings("exponential", Tracer::Tiles, 16), Task::Train);
                training.learner.renderer.build().unwrap();
                if warmed {
                    training.learner.renderer.draw(&FrameRequest::new(&training.photos.cameras[0], [0.0; 3])).unwrap();
                }
                gpu.take_traffic();
                training.step(0);
                let waits = gpu.take_traffic().waits;
                let tallies = gpu.read::<[f32; 4]>(&training.learner.optimiser.tallies, 0, 3000).unwrap();
                assert!(
                    tallies.iter().all(|tally| tally[3] == 1.0 || tally == &[0.0; 4]),
                    "each seen splat has had one update"
                );
                (tallies.iter().map(|tally| tally[1]).sum::<f32>(), waits)
            });
            assert!(waits > 1 && warm > 100.0 && (cold / warm - 1.0).abs() < 1e-4, "{waits} waits, {cold}, {warm}");
        });
    }
}

#[test]
fn frames_keep_their_own_images_while_later_ones_are_rendered() {
    let scene = cloud(32, 300, 0, 0.05..0.2);
    let near = outside(Camera::pinhole(20, 16, 30.0));
    let cameras = [near, outside(Camera::pinhole(31, 9, 80.0))];
    with_gpu("as-gpu", |gpu| {
        let mut renderer = Renderer::new(gpu, &scene, settings("superlinear", Tracer::Tiles, 16)).unwrap();
        let alone = cameras.map(|camera| renderer.render(&camera, [0.0; 3]).unwrap().colour);
        let together = gpu.run(|commands| -> nexsplat_engine::Result<Vec<_>> {
            cameras.iter().map(|camera| renderer.forward(commands, &FrameRequest::new(camera, [0.0; 3]))).collect()
        });
        for (frame, alone) in together.unwrap().iter().zip(alone) {
            assert_eq!(frame.read(gpu).unwrap().colour, alone);
        }
    });
}

#[test]
fn submissions_shrink_when_they_take_too_long_and_grow_when_they_do_not() {
    let scene = cloud(33, 20, 0, 0.05..0.2);
    let camera = outside(Camera::pinhole(512, 512, 50.0));
    let submissions = |restrictions: &str, max_hits: u32| {
        let mut counts = [0; 3];
        let mut settings = settings("superlinear", TRACERS[2], 16);
        settings.max_hits = max_hits;
        with_gpu(restrictions, |gpu| {
            let mut renderer = Renderer::new(gpu, &scene, settings).unwrap();
            renderer.build().unwrap();
            counts = [0; 3].map(|_| {
                gpu.take_traffic();
                renderer.draw(&FrameRequest::new(&camera, [0.0; 3])).unwrap();
                gpu.take_traffic().submissions
            });
        });
        counts
    };
    // No band takes under a microsecond, so the image ends up in its 64 rows of blocks.
    assert_eq!([submissions("as-gpu,submission-us=1", 128), submissions(GPU, 128)], [[2, 64, 64], [2, 1, 1]]);
    // Rays without a cap may be longer, so the first bands are smaller.
    assert_eq!(submissions(GPU, 1 << 20), [8, 2, 1]);
}

#[test]
fn auto_times_every_back_end_takes_the_fastest_and_says_so() {
    let sandbox = Sandbox::default().restricted("as-gpu");
    let finished = sandbox.run("nexsplat render fixtures/splats/clean.ply --size 64x64 --out frames --json");
    let line = finished.stderr.lines().find(|line| line.contains("--backend auto takes")).unwrap();
    assert!(["tiles take", "ray queries ", "ray-tracing pipelines "].iter().all(|name| line.contains(name)), "{line}");
    assert!(line.ends_with(finished.json()["backend"].as_str().unwrap()));

    let scene = cloud(34, 300, 0, 0.05..0.2);
    let camera = outside(Camera::pinhole(32, 32, 50.0));
    with_gpu("as-gpu", |gpu| {
        let mut renderer = Renderer::new(gpu, &scene, Settings::default()).unwrap();
        let timings = renderer.choose_backend(&[camera]).unwrap().unwrap().0;
        let time = |timing| if let Timing::Frame(time) = timing { time } else { f64::INFINITY };
        let fastest = timings.iter().min_by(|a, b| time(a.1).total_cmp(&time(b.1))).unwrap().0;
        assert!(timings.len() == 3 && renderer.settings().backend == fastest, "{timings:?}");
        assert!(renderer.choose_backend(&[camera]).unwrap().is_none());
    });
}

#[test]
fn auto_survives_back_ends_that_lose_the_device() {
    let sandbox = Sandbox::default().restricted("as-gpu,fatal-ray-query,fatal-ray-pipeline");
    let render = "nexsplat render fixtures/splats/clean.ply --size 32x32 --views 1 --out frames --json";
    let finished = sandbox.run(render);
    assert!(finished.json()["backend"] == "tiles" && finished.stderr.matches("starting again").count() == 2);
    sandbox.fails(&format!("{render} --backend ray-pipeline"), &["DEVICE_LOST"]);

    let sandbox = Sandbox::default().restricted("as-gpu,no-ray-pipelines,fatal-ray-query,training-pixels=1024");
    let finished =
        sandbox.run("trainer refine fixtures/splats/clean.ply --transmittance linear --iterations 2 --out new.ply");
    assert!(finished.stderr.contains("starting again") && sandbox.path("new.ply").exists());
}

#[test]
fn a_frame_of_three_slabs_has_few_barriers_and_steady_frames_make_no_buffers() {
    // As many slabs as a GPU gives a scan of three million splats.
    let scene = cloud(35, 3000, 0, 0.01..0.03);
    let camera = outside(Camera::pinhole(160, 90, 50.0));
    with_gpu(&format!("{GPU},first-slab=256"), |gpu| {
        let mut renderer = Renderer::new(gpu, &scene, settings("exponential", Tracer::Tiles, 16)).unwrap();
        let frames = [0; 4].map(|_| {
            gpu.take_traffic();
            renderer.render(&camera, [0.0; 3]).unwrap();
            gpu.take_traffic()
        });
        let steady = frames[3];
        assert!((50..=75).contains(&steady.barriers) && steady.host_barriers == 1, "{steady:?}");
        assert!(frames[0].allocations > 0 && steady.allocations == 0, "{frames:?}");
    });
}

#[test]
fn further_passes_of_a_small_k_buffer_do_not_start_their_lists_afresh() {
    let scene = cloud(36, 20_000, 0, 0.01..0.03);
    let camera = outside(Camera::pinhole(32, 32, 20.0));
    with_gpu("as-gpu", |gpu| {
        let [one_pass, many] = [128, 2].map(|k| {
            let mut renderer = Renderer::new(gpu, &scene, settings("exponential", Tracer::Tiles, k)).unwrap();
            renderer.render(&camera, [0.0; 3]).unwrap()
        });
        // From the start, n passes would test n / 2 times as many.
        let passes = many.mean_overdraw() / 2.0;
        let ratio = many.mean_candidates() / one_pass.mean_candidates();
        assert!(passes > 10.0 && ratio < 0.2 * passes, "{passes} passes test {ratio} times as many");
    });
}

#[test]
fn bench_keeps_its_results_when_the_device_is_lost() {
    let line = "nexsplat bench fixtures/splats/clean.ply --cameras fixtures/splats/cameras.json --seconds 0 \
        --backend tiles --transmittance linear";
    let enough_for_one = traffic(&format!("{line} --k 8"))[0];
    let sandbox = Sandbox::default().restricted(&format!("{GPU},lost-after={enough_for_one}"));
    let report = sandbox.run(&format!("{line} --k 8,4 --out results --json")).json();
    assert!(report["results"].as_array().unwrap().len() == 1 && report["results"][0]["k"] == 8, "{report}");
    assert!(report["skipped"][0]["reason"].as_str().unwrap().contains("DEVICE_LOST"));
    assert!(sandbox.path("results/bench.json").exists());
}
