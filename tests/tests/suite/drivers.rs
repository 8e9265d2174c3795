//! Other drivers and compilers than lavapipe as it comes: AMD's, SPIRV-Cross for Metal, and other subgroup widths.

use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{
        Display, Film, FrameRequest, Layer, Motion, Shot,
        shaders::{self, Constants},
    },
};
use nexsplat_scenes::{
    Camera, Ray, Scene,
    cameras::sampling::Sampling,
    worlds::{Stage, World},
};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    fixture,
    programs::Sandbox,
    training::Training,
};
use nexsplat_trainer::{recipe::Task, step::Choice, strategies::sort_out};
use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    process::Command,
};

/// Names the file of pipelines for a copy of this program to compile.
const LIST: &str = "NEXSPLAT_TEST_PIPELINES";
const AMD_TEST: &str = "drivers::amds_driver_compiles_every_pipeline_without_scratch_memory";

type Pipelines = BTreeSet<(String, Vec<u32>)>;

/// Runs tests in a copy of this program, since a driver reads its variables once. Returns what it printed.
fn run_tests(names: &[&str], environment: &[(&str, &str)]) -> String {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args(names).args(["--exact", "--nocapture"]).envs(environment.iter().copied()).output();
    let (stdout, stderr) = output.map(|output| (output.stdout, output.stderr)).unwrap();
    let text = String::from_utf8_lossy(&[stderr, stdout].concat()).into_owned();
    let ending = &text[text.floor_char_boundary(text.len().saturating_sub(4000))..];
    assert!(text.contains(&format!("ok. {} passed", names.len())), "with {environment:?}: {ending}");
    text
}

/// Renders, shows, trains and densifies with a GPU's defaults, on every back end.
fn use_everything(gpu: &Gpu, indices: usize) {
    let scene = Scene::load(fixture("splats/clean.ply")).unwrap().scene.with_sh_degree(3).unwrap();
    for (&tracer, task) in TRACERS[..indices].iter().zip([Task::Refine, Task::Train].into_iter().cycle()) {
        let mut settings = settings("superlinear", tracer, 1);
        settings.k = None;
        let mut training = Training::new(gpu, &scene, settings, task);
        training.step(0);
        let camera = training.photos.cameras[0];
        let renderer = &mut training.learner.renderer;
        let frame = renderer.draw(&FrameRequest::new(&camera, [0.0; 3])).unwrap();
        let mut film = Film::new(gpu).unwrap();
        let shot =
            Shot { layers: vec![Layer::Colour, Layer::Depth], ..Shot::new(FrameRequest::new(&camera, [0.0; 3])) };
        for number in 0..2 {
            let motion = Motion { number, rays: 1.0, temporal: true };
            gpu.run(|commands| film.advance(commands, renderer, &shot, motion)).unwrap();
        }
        gpu.run(|commands| {
            film.refine(commands, renderer, &shot, &Sampling::new(1, false), 1.0)?;
            Display::new(gpu)?.show(commands, film.pictures().next().unwrap())?;
            renderer.summarise(commands, &frame)
        })
        .unwrap();
        renderer.probe(&FrameRequest::new(&camera, [0.0; 3]), [0; 2]).unwrap();
        let target = training.photos.exact_target(0, &training.photos.photo(0).unwrap(), [0.0; 3]).unwrap();
        gpu.run(|commands| training.learner.sample(commands, &target, Some(&frame), 16, 0)).unwrap();
        sort_out(&training.learner, None).unwrap();
        let choice = Choice { density: &training.recipe.density, prune: true, passes: 1.0, room: 200 };
        choice.apply(&mut training.learner).unwrap();
    }
    let mut renderer = Renderer::new(gpu, &scene, Settings::default()).unwrap();
    for &tracer in &TRACERS[..indices] {
        renderer
            .twin(settings("superlinear", tracer, 16))
            .unwrap()
            .draw(&FrameRequest::new(&Camera::pinhole(8, 8, 45.0), [0.0; 3]))
            .unwrap();
    }
    renderer.set_stage(Stage::of_scene(World::default(), scene.splats().len(), scene.origin()).into()).unwrap();
    for &tracer in &TRACERS[1..indices] {
        renderer.set_settings(settings("exponential", tracer, 16)).unwrap();
        renderer.trace_rays(&[Ray { origin: [0.0; 3], direction: [1.0; 3] }], [0.0; 3]).unwrap();
        renderer.draw(&FrameRequest::new(&Camera::pinhole(8, 8, 45.0), [0.0; 3])).unwrap();
    }
}

/// A pipeline, and the same with each other model, lens, look and SH degree that it depends on.
fn variants(name: &str, own: Constants) -> Vec<Constants> {
    // Worlds and pipelines share their models and lenses with the shaders below, and take long to compile.
    if name.contains("PIPELINE") || (name == "TRACE_WORLD" && own.structure != shaders::INSTANCED_BOXES) {
        let is_default = own.structure == shaders::INSTANCED_BOXES && own.record == shaders::RECORD_NOTHING;
        let models = (0..=shaders::POWER_LAW).filter(|_| is_default).map(|model| Constants { model, ..own });
        return models.chain([own]).collect();
    }
    let blends = name.starts_with("TRACE") || name.starts_with("REPLAY");
    let mut all = vec![own];
    all.extend((0..=shaders::POWER_LAW).filter(|_| blends).map(|model| Constants { model, ..own }));
    all.extend((0..own.sh_degree).map(|sh_degree| Constants { sh_degree, ..own }));
    if blends || ["CULL", "PROJECT", "ENCLOSING", "SCATTER_SAMPLES"].contains(&name) {
        let lenses =
            [(shaders::PERSPECTIVE, 1), (shaders::ORTHOGRAPHIC, 0), (shaders::FISHEYE, 1), (shaders::PANORAMA, 0)];
        all.extend(lenses.map(|(projection, distorted)| Constants { projection, distorted, ..own }));
    }
    if ["CULL", "PROJECT", "TRACE_TILES", "GRADIENTS"].contains(&name) || own.projected != 0 {
        all.extend([shaders::RASTER, shaders::RASTER_ANTIALIASED].map(|look| Constants { look, ..own }));
    }
    if ["CULL", "PROJECT", "ENCLOSING", "PROXIES", "TRACE_QUERIES", "TRACE_WORLD"].contains(&name)
        && own.record != shaders::RECORD_SPLATS
    {
        let others = all
            .iter()
            .filter(|other| **other == own || (name == "TRACE_QUERIES" && other.projection != own.projection));
        all.extend(others.map(|&other| Constants { paged: shaders::IN_PAGES, ..other }).collect::<Vec<_>>());
        all.push(Constants { paged: shaders::LEVELS_COLOURED, ..own });
    }
    all
}

fn pipelines_of_gpus() -> Pipelines {
    let mut all = Pipelines::new();
    for (restrictions, indices) in
        [("as-gpu,first-slab=64", 9), ("as-gpu,no-float-atomics", 2), ("as-gpu,no-shuffles", 2)]
    {
        with_gpu(restrictions, |gpu| {
            use_everything(gpu, indices);
            for (name, constants) in gpu.pipelines() {
                let entry = |constants| (name.to_owned(), bytemuck::cast_slice(&[constants]).to_vec());
                all.extend(variants(name, constants).into_iter().map(entry));
            }
        });
    }
    all
}

/// The compute and ray generation shaders, each of which stands for a pipeline.
fn entry_shaders() -> impl Iterator<Item = &'static shaders::Module> {
    let is_stage = |name| shaders::ALL.iter().flat_map(|shader| shader.ray_stages).any(|stage| stage.name == name);
    shaders::ALL.iter().copied().filter(move |shader| !is_stage(shader.name))
}

fn compile_on_amd(pipelines: &Pipelines) {
    let gpu = Gpu::open(None).unwrap();
    assert!(gpu.name().contains("RADV") && gpu.adapter().ray_queries, "{}", gpu.name());
    for (name, words) in pipelines.iter().filter(|(name, _)| name != "REPLAY" || gpu.adapter().float_atomics) {
        eprintln!("pipeline {name}");
        let shader = shaders::ALL.iter().find(|shader| shader.name == name).unwrap();
        gpu.compile(shader, bytemuck::cast_slice(words)[0]).unwrap();
    }
    assert_eq!(gpu.messages().all(), [""; 0]);
}

/// With `--nocapture` it prints each shader's registers and occupancy.
#[test]
fn amds_driver_compiles_every_pipeline_without_scratch_memory() {
    if let Some(list) = std::env::var_os(LIST) {
        return compile_on_amd(&serde_json::from_slice(&fs::read(list).unwrap()).unwrap());
    }
    let pipelines = pipelines_of_gpus();
    let sandbox = Sandbox::default();
    let used = |name: &&str| pipelines.iter().any(|(used, _)| used == name);
    let unused: Vec<_> = entry_shaders().map(|shader| shader.name).filter(|name| !used(name)).collect();
    assert_eq!(unused, ["REPLAY_WITH_OWN_SUMS"], "only CPU drivers take it");
    let list = sandbox.path("pipelines.json");
    fs::write(&list, serde_json::to_vec(&pipelines).unwrap()).unwrap();

    // The layers check each specialised shader, which is the same for both chips.
    for (chip, validation) in [("navi21", "1"), ("navi31", "0")] {
        let environment = [
            (LIST, list.to_str().unwrap()),
            ("LD_PRELOAD", "libamdgpu_noop_drm_shim.so"),
            ("NEXSPLAT_VALIDATION", validation),
            ("AMDGPU_GPU_ID", chip),
            ("VK_LOADER_DRIVERS_SELECT", "*radeon*"),
            ("RADV_DEBUG", "shaderstats,nocache"),
        ];
        let text = run_tests(&[AMD_TEST], &environment);
        let mut worst = BTreeMap::new();
        for report in text.split("\npipeline ").skip(1) {
            let name = report.lines().next().unwrap();
            let figure = |key: &str| -> u32 {
                let value = report.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(": ")?.parse().ok());
                value.unwrap_or_else(|| panic!("no {key} in {report}"))
            };
            if name.contains("PIPELINE") {
                // The driver limits the registers of ray stages, and spills a few more.
                assert!(figure("Spilled VGPRs") <= 32, "{name} spills {} on {chip}", figure("Spilled VGPRs"));
            } else {
                assert_eq!(figure("Scratch size"), 0, "{name} on {chip}");
            }
            assert!(name != "TRACE_QUERIES" || figure("VGPRs") <= 128, "{} registers on {chip}", figure("VGPRs"));
            let (registers, waves) = worst.entry(name).or_insert((0, u32::MAX));
            *registers = figure("VGPRs").max(*registers);
            *waves = figure("Subgroups per SIMD").min(*waves);
        }
        assert!(worst.len() >= entry_shaders().count() - 2);
        for (name, (registers, waves)) in worst {
            println!("{chip} {name}: at most {registers} registers, at least {waves} subgroups for each SIMD");
        }
    }
}

#[test]
fn every_shader_keeps_its_addresses_in_metal() {
    const COPY_LOGICAL: u32 = 400;
    let file = Sandbox::default();
    // Metal has no ray-tracing pipelines.
    for shader in entry_shaders().filter(|shader| shader.ray_stages.is_empty()) {
        // Where SPIRV-Cross meets this instruction, it leaves out the addresses that it should copy.
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(shader.portable);
        let mut starts = std::iter::successors(Some(5), |&at| Some(at + (words.get(at)? >> 16) as usize));
        assert!(starts.all(|at| words.get(at).is_none_or(|word| word & 0xffff != COPY_LOGICAL)), "{}", shader.name);

        fs::write(file.path("shader.spv"), shader.portable).unwrap();
        let mut command = Command::new("spirv-cross");
        let output = command.arg(file.path("shader.spv")).args(["--msl", "--msl-version", "30000"]).output().unwrap();
        assert!(output.status.success(), "{}: {}", shader.name, String::from_utf8_lossy(&output.stderr));
        let metal = String::from_utf8(output.stdout).unwrap();
        let reads_an_address = |line: &str| line.contains(".arguments.") && line.contains("->at[");
        let passes_an_address = |line: &str| line.contains("device ") && line.contains(".arguments.");
        assert!(metal.lines().any(|line| reads_an_address(line) || passes_an_address(line)), "{}", shader.name);
        assert!(!metal.contains(" args"), "{} copies its arguments", shader.name);
    }
}

#[test]
fn images_and_gradients_hold_at_every_subgroup_width() {
    let tests = [
        "drivers::subgroups_are_as_wide_as_the_driver_was_told",
        "slabs::ties_keep_the_scenes_order_across_chunks_and_slabs",
        "images::panoramas_match_also_at_the_poles_and_the_seam",
        "gradients::rays_that_outgrow_the_record_and_every_way_of_adding_agree",
    ];
    for bits in ["128", "256", "512"] {
        run_tests(&tests, &[("LP_NATIVE_VECTOR_WIDTH", bits), ("VK_LOADER_DRIVERS_SELECT", "*lvp*")]);
    }
}

#[test]
fn subgroups_are_as_wide_as_the_driver_was_told() {
    let lanes = std::env::var("LP_NATIVE_VECTOR_WIDTH").ok().map(|bits| bits.parse::<u32>().unwrap() / 32);
    with_gpu("", |gpu| {
        let width = gpu.adapter().subgroup_size;
        assert!(lanes.is_none_or(|lanes| lanes == width) && (width >= 8 || !gpu.tuning().vectorised), "{width}");
    });
}
