//! Formats that round keep the picture, or say that they cannot.

use crate::convert::{camera, image, load};
use glam::DVec3;
use nexsplat_scenes::{Camera, Scene, Splat};
use nexsplat_tests::{
    programs::Sandbox,
    psnr,
    scenes::{ball, cloud, coloured},
};

/// The PSNR of a scene after `convert`, from a camera that is moved by `shift`, and whether there was a warning.
fn converted(scene: &Scene, suffix: &str, shift: DVec3) -> (f64, bool) {
    let sandbox = Sandbox::default();
    let mut camera: Camera = camera();
    camera.position += shift;
    scene.save(sandbox.path("in.ply")).unwrap();
    let stderr = sandbox.run(&format!("nexsplat convert in.ply out.{suffix}")).stderr;
    let after = load(&sandbox, &format!("out.{suffix}"));
    assert_eq!(after.splats().len(), scene.splats().len());
    assert!(!sandbox.run(&format!("nexsplat info out.{suffix}")).stderr.contains("dropped"));
    (psnr(image(scene, &camera), image(&after, &camera)), stderr.contains("warning: out."))
}

#[test]
fn discs_that_lie_in_one_plane_still_do_in_a_sog() {
    let disc = |index: usize| {
        let centre = [index % 30, index / 30, 15].map(|place| 0.08 * place as f32 - 1.2);
        let colour = [3, 5, 7].map(|period| (index % period) as f32 / period as f32);
        (Splat { scale: [0.06, 0.06, 0.003], ..ball(centre, 1.0, 0.98) }, colour)
    };
    let (decibels, _) = converted(&coloured((0..900).map(disc)), "sog", DVec3::ZERO);
    assert!(decibels > 40.0, "{decibels}");
}

fn moved(scene: Scene, shift: f32) -> Scene {
    scene.with_each(|splat| splat.centre = splat.centre.map(|value| value + shift))
}

#[test]
fn a_scene_far_from_the_origin_or_with_far_parts_keeps_its_picture() {
    let scene = || cloud(1, 300, 0, 0.05..0.2);
    let outliers =
        coloured([[1e3, 0.0, 0.0], [0.0, -1e3, 9.0], [-7e2, 0.0, 7e2]].map(|at| (ball(at, 0.1, 0.9), [0.5; 3])));
    let cases = [
        (moved(scene(), 2e4), 2e4),
        (Scene::merged(vec![scene(), outliers]).unwrap(), 0.0),
        (Scene::merged(vec![scene(), moved(scene(), 100.0)]).unwrap(), 0.0),
    ];
    for suffix in ["sog", "compressed.ply", "spz"] {
        for (number, (scene, shift)) in cases.iter().enumerate() {
            let (decibels, warned) = converted(scene, suffix, DVec3::splat(*shift));
            assert!(decibels >= 38.0 && !warned, "case {number} as {suffix}: {decibels} dB");
        }
    }
}

#[test]
fn rounding_that_has_to_show_gets_a_warning() {
    let far = moved(cloud(1, 300, 0, 0.02..0.08), 4e5);
    let speck = coloured([(ball([0.0; 3], 0.1, 0.9), [0.5; 3])]);
    let glaring = coloured([(ball([0.0, 1.5, 0.0], 0.001, 0.1), [90.0; 3])]);
    for (scene, suffix, shift) in [
        (Scene::merged(vec![far.clone(), speck]).unwrap(), "sog", 4e5),
        (far, "spz", 4e5),
        (Scene::merged(vec![cloud(1, 200, 0, 0.05..0.2), glaring]).unwrap(), "compressed.ply", 0.0),
    ] {
        let (decibels, warned) = converted(&scene, suffix, DVec3::splat(shift));
        assert!(decibels < 35.0 && warned, "{suffix}: {decibels} dB");
    }
}
