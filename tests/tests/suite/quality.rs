//! `trainer refine --quality`, and the report that sets a result beside raised thresholds.

use nexsplat_engine::{Frame, Renderer, Settings};
use nexsplat_scenes::{Look, Scene, cameras::views};
use nexsplat_tests::{device::with_gpu, fixture, programs::Sandbox, psnr, scenes::cloud};
use serde_json::Value;

fn with_cloud() -> Sandbox {
    let sandbox = Sandbox::default();
    cloud(1, 1500, 0, 0.04..0.2).save(sandbox.path("cloud.ply")).unwrap();
    sandbox
}

fn figure(report: &Value, row: &str, key: &str) -> f64 {
    report[row][key].as_f64().unwrap()
}

#[test]
fn the_result_keeps_to_the_quality_and_a_lower_one_blends_fewer_splats() {
    // Only all test views give the PSNR to within a decibel, and frame times decide whether the original is kept.
    let sandbox = with_cloud().unabridged().unvalidated();
    let [low, high] = [30.0, 40.0].map(|decibels| {
        let report = sandbox
            .run(&format!("trainer refine cloud.ply --quality {decibels} --iterations 150 --out a.ply --json"))
            .json();
        assert!((-1.0..2.0).contains(&(figure(&report, "after", "psnr") - decibels)), "{report}");
        let info = sandbox.run("nexsplat info a.ply --json").json();
        assert!(["model", "parameter", "alpha_min"].iter().all(|&key| info[key] == report[key]), "{info} {report}");
        figure(&report, "after", "overdraw") / figure(&report, "original", "overdraw")
    });
    assert!(low < 0.8 * high && high < 0.9, "{low} and {high}");
}

#[test]
fn what_is_given_stays_and_a_quality_out_of_reach_is_reported() {
    let sandbox = with_cloud();
    let run = sandbox
        .run("trainer refine cloud.ply --quality 60 --transmittance linear --alpha-min 0.03 --iterations 20 --json");
    assert!(run.stderr.contains("short of --quality 60"), "{}", run.stderr);
    let info = sandbox.run("nexsplat info cloud-refined.ply --json").json();
    assert!(info["model"] == "linear" && info["alpha_min"].as_f64().unwrap() as f32 == 0.03, "{info}");
    for decibels in ["-3", "nan", "500"] {
        sandbox.refuses(&format!("trainer refine cloud.ply --quality {decibels}"), &["--quality", "from 10 to 80"]);
    }
}

#[test]
fn the_report_has_the_worst_view_and_warns_exactly_when_thresholds_do_better() {
    let sandbox = with_cloud().unabridged();
    // The first is far from the original and no faster.
    for options in ["--transmittance power-law --v 30 --iterations 0", "--transmittance quadratic --iterations 200"] {
        let run = sandbox.run(&format!("trainer refine cloud.ply {options} --json"));
        let report = run.json();
        let [raised, after] = ["thresholds_only", "after"].map(|row| figure(&report, row, "frame_ms"));
        assert_eq!(run.stderr.contains("only its thresholds raised"), after >= raised, "{report}");
        let psnr = figure(&report, "after", "psnr");
        assert!(figure(&report, "after", "worst_psnr") < psnr && figure(&report, "thresholds_only", "psnr") >= psnr);
        assert!(figure(&report, "thresholds_only", "overdraw") <= figure(&report, "original", "overdraw"));
        if options.contains("quadratic") {
            assert!(psnr > figure(&report, "before", "psnr"));
        } else {
            assert!(figure(&report, "after", "overdraw") > figure(&report, "thresholds_only", "overdraw"), "{report}");
        }
    }
}

#[test]
fn the_default_is_37_db_unless_the_options_have_another_aim() {
    let sandbox = with_cloud().unabridged().unvalidated();
    let refined =
        |options: &str| sandbox.run(&format!("trainer refine cloud.ply --iterations 30 {options} --json")).json();
    let default = refined("");
    assert!((36.5..39.0).contains(&figure(&default, "after", "psnr")), "{default}");
    for options in ["--splats 50%", "--c 0.5"] {
        let report = refined(options);
        assert!(report["model"] == "quadratic" && figure(&report, "after", "psnr") < 35.0, "{report}");
    }
    let for_web = refined("--for-web --splats 99% --quality 30");
    assert!(for_web["model"] == "exponential" && for_web["alpha_min_power"] == 0.0);
}

#[test]
fn a_scene_from_a_rasterising_trainer_learns_from_its_raster_look() {
    let sandbox = Sandbox::default();
    let scene = Scene::load(fixture("splats/clean.ply")).unwrap().scene;
    let file = "output/point_cloud/iteration_7/point_cloud.ply";
    std::fs::create_dir_all(sandbox.path(file).parent().unwrap()).unwrap();
    scene.save(sandbox.path(file)).unwrap();
    scene.save(sandbox.path("bare.ply")).unwrap();
    scene.with_look(Some(Look::Traced)).save(sandbox.path("traced.ply")).unwrap();
    let dataset = "--cameras fixtures/datasets/colmap-text";
    for (input, is_rasterised) in [
        ("output".to_owned(), true),
        (file.to_owned(), true),
        (format!("bare.ply {dataset}"), true),
        ("output --from-look traced".to_owned(), false),
        (format!("traced.ply {dataset}"), false),
        ("bare.ply --cameras fixtures/splats/cameras.json".to_owned(), false),
    ] {
        // Under the scene's own model, only the look tells the untrained result from its original.
        let line = format!("trainer refine {input} --transmittance exponential --iterations 0 --out a.ply --json");
        let report = sandbox.run(&line).json();
        assert!(
            report["look"] == "traced" && (figure(&report, "after", "psnr") < 60.0) == is_rasterised,
            "{input}: {report}"
        );
    }
    for options in ["--out b.ply", "--lod --out levels"] {
        let said = sandbox.run(&format!("trainer refine output --quality 60 --iterations 10 {options}")).stderr;
        assert!(said.contains("between the two looks"), "{said}");
    }
}

#[test]
fn a_short_run_is_told_that_more_time_would_help() {
    let stderr = with_cloud().run("trainer refine cloud.ply --iterations 20").stderr;
    assert!(stderr.contains("more time would clearly help"), "{stderr}");
}

#[test]
fn an_untrained_scene_falls_back_on_the_original() {
    // Not even the softest blended model that is chosen reaches this, but the original does.
    let sandbox = with_cloud();
    let run = sandbox.run("trainer refine cloud.ply --quality 79 --iterations 3 --json");
    assert!(run.stderr.contains("so that is kept") && run.json()["model"] == "exponential", "{}", run.stderr);
    let [original, kept] =
        ["cloud.ply", "cloud-refined.ply"].map(|name| Scene::load(sandbox.path(name)).unwrap().scene);
    assert!(original.splats().iter().zip(kept.splats()).all(|(original, kept)| original.centre == kept.centre));
}

#[test]
fn refinement_is_truer_than_thresholds_that_leave_as_few_hits() {
    let sandbox = Sandbox::default().unvalidated();
    sandbox.run("trainer refine --transmittance quadratic --iterations 150 --downscale 2");
    sandbox.run("nexsplat cameras --views 1 --size 128x128 --out cameras.json");
    let camera = views::load(&sandbox.path("cameras.json")).unwrap().0[0].camera;
    let channels =
        |frame: &Frame| -> Vec<f64> { frame.picture().iter().map(|&value| f64::from(value) / 255.0).collect() };
    with_gpu("", |gpu| {
        let scene = Scene::load(sandbox.path("demo-refined.ply")).unwrap().scene;
        let refined =
            Renderer::new(gpu, &scene, Settings::for_scene(&scene)).unwrap().render(&camera, [0.0; 3]).unwrap();
        let demo = Scene::demo();
        let mut settings = Settings::for_scene(&demo);
        let mut renderer = Renderer::new(gpu, &demo, settings).unwrap();
        let original = renderer.render(&camera, [0.0; 3]).unwrap();
        let mut raised_to = |threshold: f32| {
            settings.alpha_min = threshold;
            settings.min_transmittance = threshold;
            renderer.set_settings(settings).unwrap();
            renderer.render(&camera, [0.0; 3]).unwrap()
        };
        let thresholds: Vec<_> = (8..60).map(|step| 0.005 * step as f32).collect();
        let lowest =
            thresholds.partition_point(|&threshold| raised_to(threshold).mean_overdraw() > refined.mean_overdraw());
        let raised = raised_to(thresholds[lowest]);
        let [refined, raised] = [refined, raised].map(|frame| psnr(channels(&frame), channels(&original)));
        assert!(refined > raised, "{refined} and {raised} dB");
    });
}
