//! The values of the paper's two figures.

use nexsplat_engine::Renderer;
use nexsplat_scenes::{Camera, Splat};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    fixture,
    scenes::coloured,
    table,
};

fn disc(depth: f32, scale: [f32; 2], degrees: f32, opacity: f32) -> Splat {
    let (sine, cosine) = (degrees.to_radians() / 2.0).sin_cos();
    Splat { centre: [0.0, 0.0, depth], scale: [scale[0], scale[1], 1e-3], rotation: [cosine, 0.0, 0.0, sine], opacity }
}

#[test]
fn transmittance_follows_the_papers_curves() {
    let rows = table(&fixture("paper/transmittance.csv"), ',');
    assert_eq!(rows.len(), 9 * 21);
    with_gpu("", |gpu| {
        for tracer in &TRACERS[..2] {
            for row in &rows {
                let passed = row[2].parse().unwrap();
                let scene =
                    coloured((0..passed).map(|i| (disc(1.0 + i as f32, [1.0, 0.3], 37.0 * i as f32, 0.02), [1.0; 3])));
                let mut settings = settings(&format!("{} {}", row[0], row[1]), *tracer, 8);
                settings.min_transmittance = 0.0;
                let frame = Renderer::new(gpu, &scene, settings)
                    .unwrap()
                    .render(&Camera::orthographic(1, 1, 1.0), [0.0; 3])
                    .unwrap();
                let transmittance = 1.0 - frame.colour[0][3];
                assert!((transmittance - row[3].parse::<f32>().unwrap()).abs() <= 1e-4, "{row:?}: {transmittance}");
            }
        }
    });
}

#[test]
fn blending_matches_the_papers_rows() {
    let rows = table(&fixture("paper/blending.csv"), ',');
    assert_eq!(rows.len(), 2 * 9 * 128);
    let camera = Camera::orthographic(512, 1, 1.0).looking_at([-0.5, 0.0, 0.0], [-0.5, 0.0, 1.0], [0.0, -1.0, 0.0]);
    with_gpu("", |gpu| {
        for (curve, tracer) in rows.chunks(128).flat_map(|curve| [(curve, TRACERS[0]), (curve, TRACERS[1])]) {
            let shapes = match curve[0][0].as_str() {
                "concentric" => [([40.0; 2], 0.0), ([60.0; 2], 0.0), ([80.0; 2], 0.0)],
                _ => [90.0, 0.0, 45.0].map(|degrees| ([120.0, 40.0], degrees)),
            };
            let splat =
                |i: usize| (disc(1.0 + i as f32, shapes[i].0, shapes[i].1, 1.0), [0, 1, 2].map(|c| f32::from(c == i)));
            let mut settings = settings(&format!("{} {}", curve[0][1], curve[0][2]), tracer, 8);
            settings.min_transmittance = 0.0;
            settings.alpha_max = 1.0;
            settings.alpha_min = 1e-3;
            let frame =
                Renderer::new(gpu, &coloured((0..3).map(splat)), settings).unwrap().render(&camera, [0.0; 3]).unwrap();
            for row in curve {
                let colour = frame.colour[row[3].parse::<usize>().unwrap()];
                assert!(
                    (0..3).all(|c| (colour[c] - row[4 + c].parse::<f32>().unwrap()).abs() <= 1e-4),
                    "{row:?}: {colour:?}"
                );
            }
        }
    });
}

#[test]
fn the_figures_command_writes_the_papers_values() {
    let sandbox = nexsplat_tests::programs::Sandbox::default();
    sandbox.run("nexsplat figures --out figures --k 8");
    for (name, keys) in [("transmittance.csv", 3), ("blending.csv", 4)] {
        let [mut ours, mut papers] =
            [sandbox.path("figures"), fixture("paper")].map(|folder| table(&folder.join(name), ','));
        assert_eq!(ours.len(), papers.len());
        ours.sort();
        papers.sort();
        for (ours, papers) in ours.iter().zip(&papers) {
            let close = |i: usize| (ours[i].parse::<f64>().unwrap() - papers[i].parse::<f64>().unwrap()).abs() <= 1e-4;
            assert!(ours[..keys] == papers[..keys] && (keys..papers.len()).all(close), "{ours:?} for {papers:?}");
        }
    }
    let page = std::fs::read_to_string(sandbox.path("figures/figures.md")).unwrap();
    let linked: Vec<_> = page.lines().filter_map(|line| line.strip_prefix("![](")?.strip_suffix(')')).collect();
    assert!(linked.len() == 6 && linked.iter().all(|name| sandbox.path("figures").join(name).exists()));
}
