//! Understanding a scene from its splats, and `nexsplat cameras`.

use glam::{DMat3, DVec3};
use nexsplat_scenes::{
    Camera, Scene,
    cameras::views,
    places::floor::FloorMap,
    places::{Kind, Viewpoints},
};
use nexsplat_tests::{
    picture,
    places::{FLAT, flat, landscape, right_turns, yard},
    programs::Sandbox,
    real_data,
    scenes::{ball, cloud, coloured},
};
use rayon::prelude::*;

const SIZE: [u32; 2] = [64, 36];

/// Checks the kind and the up of a scene in other axes, units and places.
fn check(name: &str, scene: &Scene, up: DVec3, kind: Kind, turns: impl IntoIterator<Item = DMat3>) {
    let cases: Vec<_> = turns.into_iter().zip([1.0, 1e3, 0.01].into_iter().cycle()).collect();
    // These tests are long and start last, when other cores would be idle.
    cases.into_par_iter().for_each(|(turn, scale)| {
        let moved = scene.clone().transformed(turn, scale, scale * DVec3::new(30.0, -70.0, 5.0)).unwrap();
        let found = Viewpoints::of(&moved, None);
        let degrees = found.bounds.up.angle_between(turn * up).to_degrees();
        assert!(
            found.kind == kind && degrees < 15.0,
            "{name}, up {:.1}: {:?}, off by {degrees:.0}",
            turn * up,
            found.kind
        );
    });
}

#[test]
fn generated_scenes_have_their_kind_and_up_in_any_axes_and_units() {
    let turns = || right_turns().into_iter().chain([DMat3::from_axis_angle(DVec3::new(0.6, 0.0, 0.8), 2.0)]);
    check("flat", &flat(0.08), DVec3::Z, Kind::Place, turns());
    check("yard", &yard(0.1), DVec3::Z, Kind::Place, turns());
    check("landscape", &landscape(2.0), DVec3::Z, Kind::Landscape, turns());
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs NEXSPLAT_TEST_DATA")]
fn real_scenes_have_their_kind_and_up_when_turned_by_right_angles() {
    for (name, level, up, kind) in [
        ("flat", 1, DVec3::Z, Kind::Place),
        ("garden", 0, DVec3::Z, Kind::Place),
        ("playbot/125k", 0, DVec3::NEG_Y, Kind::Object),
        ("biker/biker.compressed.ply", 0, DVec3::NEG_Y, Kind::Object),
    ] {
        let scene = Scene::load_as(&real_data("data").join(name), None, level).unwrap().scene;
        // Turning the higher SH would take most of the time, and they say nothing of a scene's shape.
        check(name, &scene.with_sh_degree(0).unwrap(), up, kind, right_turns());
    }
}

fn is_in_flat(camera: &Camera) -> bool {
    camera.position.cmpgt(DVec3::splat(0.1)).all() && camera.position.cmplt(FLAT.as_dvec3() - 0.1).all()
}

#[test]
fn views_of_a_flat_stand_at_eye_height_in_both_rooms_and_a_walk_stays_inside() {
    let scene = flat(0.08);
    let viewpoints = Viewpoints::of(&scene, None);
    assert!((1.2..1.8).contains(&viewpoints.eye_height().unwrap()));
    let cameras = viewpoints.examples(400, SIZE);
    let share = |is: &dyn Fn(&Camera) -> bool| cameras.iter().filter(|camera| is(camera)).count() as f64 / 400.0;
    assert!(is_in_flat(&cameras[0]) && share(&is_in_flat) > 0.7);
    assert!(share(&|camera| is_in_flat(camera) && !(0.8..2.4).contains(&camera.position.z)) < 0.05);
    for room in [0.0..5.0, 5.0..9.0] {
        assert!(share(&|camera| is_in_flat(camera) && room.contains(&camera.position.x)) > 0.2);
    }
    let walk = viewpoints.walk(&FloorMap::of(&scene, &viewpoints).unwrap(), SIZE).unwrap();
    let steps: Vec<_> =
        (0..=200).map(|step| walk.pose(walk.seconds() * f64::from(step) / 200.0).camera(SIZE)).collect();
    let crosses_wall =
        |pair: &[Camera]| (pair[0].position.x < 5.0) != (pair[1].position.x < 5.0) && pair[0].position.y > 1.0;
    assert!(steps.iter().all(is_in_flat) && !steps.windows(2).any(crosses_wall));
    assert!(steps.iter().any(|step| step.position.distance(steps[0].position) > 1.5));
}

#[test]
fn views_of_a_landscape_look_down_on_it() {
    let cameras = Viewpoints::of(&landscape(2.0), None).examples(200, SIZE);
    assert!(cameras.iter().all(|camera| camera.position.z > 0.0));
    assert!(cameras.iter().filter(|camera| camera.rotation.z_axis.z < -0.3).count() > 160);
}

#[test]
fn scenes_that_say_nothing_are_objects_with_usable_cameras() {
    let line = coloured((0..2000).map(|i| (ball([i as f32, 0.0, 0.0], 0.5, 0.5), [0.5; 3])));
    let point = coloured((0..2000).map(|_| (ball([1.0; 3], 0.1, 0.5), [0.5; 3])));
    for scene in [cloud(1, 1, 0, 0.1..0.2), cloud(2, 5000, 0, 0.01..0.2), line, point] {
        let viewpoints = Viewpoints::of(&scene, None);
        assert_eq!(viewpoints.kind, Kind::Object);
        viewpoints.examples(50, SIZE).iter().for_each(|camera| camera.check().unwrap());
    }
}

#[test]
fn cameras_writes_views_whose_first_is_that_of_render() {
    let sandbox = Sandbox::default();
    flat(0.08).save(sandbox.path("flat.ply")).unwrap();
    let report = sandbox.run("nexsplat cameras flat.ply --out views.json --views 3 --size 96x54 --json").json();
    assert!(report["views"] == 3 && report["kind"] == "place" && report["up"][2].as_f64().unwrap() > 0.99, "{report}");
    let (views, _) = views::load(&sandbox.path("views.json")).unwrap();
    assert!(views.len() == 3 && views[0].camera.width == 96 && is_in_flat(&views[0].camera));

    sandbox.run("nexsplat render flat.ply --cameras views.json --out given");
    sandbox.run("nexsplat render flat.ply --views 1 --size 96x54 --out own");
    let [given, own] =
        [format!("given/{}.png", views[0].name), "own/view0.png".to_owned()].map(|name| picture(&sandbox.path(name)));
    assert!(nexsplat_tests::psnr(given, own) > 50.0);
    sandbox.refuses("nexsplat cameras flat.ply --out flat.ply", &["flat.ply", "--out"]);
}

#[test]
fn a_given_up_wins_over_a_recorded_one_and_that_over_the_splats() {
    let sandbox = Sandbox::default();
    flat(0.15).save(sandbox.path("flat.ply")).unwrap();
    sandbox.run("nexsplat convert flat.ply recorded.ply --up -x");
    sandbox.run("trainer refine recorded.ply --up y --iterations 0 --downscale 2 --out refined.ply");
    for (words, up) in [
        ("recorded.ply", [-1.0, 0.0, 0.0]),
        ("recorded.ply --up -z", [0.0, 0.0, -1.0]),
        ("refined.ply", [0.0, 1.0, 0.0]),
    ] {
        assert_eq!(
            sandbox.run(&format!("nexsplat cameras {words} --out views.json --json")).json()["up"],
            serde_json::json!(up)
        );
    }
}
