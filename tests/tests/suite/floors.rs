//! The map of the floor, and walking on it. Where the walls are is known from the generators, or found by tracing.

use glam::{DMat3, DVec2, DVec3};
use nexsplat_engine::{Renderer, Settings, internal::FrameRequest};
use nexsplat_scenes::{
    Camera, Scene,
    cameras::views,
    levels::blocks::{Level, Opened},
    places::{Viewpoints, floor::FloorMap},
};
use nexsplat_tests::{
    device::with_gpu,
    places::{FLAT, flat, hall, yard},
    real_data,
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

fn map_of(scene: &Scene) -> FloorMap {
    FloorMap::of(scene, &Viewpoints::of(scene, None)).unwrap()
}

/// The feet along a thousand random moves of up to two eye heights, each taken in twenty parts.
fn wander(map: &FloorMap, mut feet: DVec3) -> Vec<DVec3> {
    let mut random = Pcg32::seed_from_u64(1);
    let mut trail = vec![feet];
    for _ in 0..1000 {
        let way = DVec2::from_angle(random.random_range(0.0..6.3)) * random.random_range(0.0..0.1) * map.eye_height();
        for _ in 0..20 {
            feet = map.slide(feet, map.axes() * way.extend(0.0));
            trail.push(feet);
        }
    }
    trail
}

/// Whether there is a route, all of whose legs are straight walks.
fn reaches(map: &FloorMap, feet: DVec3, goal: DVec3) -> bool {
    let Some(route) = map.route(feet, goal) else { return false };
    assert!(route.last().unwrap().abs_diff_eq(goal, 1e-3));
    [feet].iter().chain(&route).zip(&route).all(|(&from, &to)| map.is_straight(from, to))
}

#[test]
fn random_moves_stay_on_the_floor_of_a_flat_and_change_rooms_only_by_its_door_in_any_axes_and_units() {
    let leaning = 100.0 * DMat3::from_axis_angle(DVec3::new(0.3, 1.0, 0.5).normalize(), 2.0);
    for turn in [DMat3::IDENTITY, leaning] {
        let placed = glam::DAffine3::from_mat3_translation(turn, DVec3::new(4e5, 5e6, 70.0));
        let map = map_of(&flat(0.06).placed(placed).unwrap());
        let start = map.nearest(placed.transform_point3(DVec3::new(4.5, 0.6, 0.0)));
        let trail: Vec<_> =
            wander(&map, start).into_iter().map(|feet| placed.inverse().transform_point3(feet)).collect();
        for feet in &trail {
            let gap = feet.truncate().min(FLAT.as_dvec3().truncate() - feet.truncate()).min_element();
            let is_in_table = (2.0..3.2).contains(&feet.x) && (2.2..3.0).contains(&feet.y);
            assert!(feet.z.abs() < 0.08 && gap > 0.1 && !is_in_table, "{feet}");
        }
        let crossings: Vec<_> = trail.windows(2).filter(|pair| (pair[0].x < 5.0) != (pair[1].x < 5.0)).collect();
        assert!(crossings.len() > 4 && crossings.iter().all(|pair| pair[0].y < 1.0), "{crossings:?}");
    }
}

#[test]
fn stairs_ramps_and_floaters_pass_but_tables_ledges_and_handrails_do_not() {
    let map = map_of(&hall(0.06));
    let walked = |from: [f64; 3], way: [f64; 2]| map.slide(map.nearest(from.into()), DVec2::from(way).extend(0.0));
    for (what, from, way, to) in [
        ("up the stairs", [5.0, 0.6, 0.0], [4.0, 0.0], [9.0, 0.6, 0.9]),
        ("down the stairs", [9.0, 0.6, 0.9], [-4.0, 0.0], [5.0, 0.6, 0.0]),
        ("up the ramp", [3.0, 5.4, 0.0], [6.0, 0.0], [9.0, 5.4, 0.9]),
        ("through the floaters", [3.0, 3.0, 0.0], [4.0, 0.0], [7.0, 3.0, 0.0]),
    ] {
        assert!(walked(from, way).abs_diff_eq(to.into(), 0.1), "{what}: {}", walked(from, way));
    }
    assert!(walked([3.5, 1.45, 0.0], [-2.0, 0.0]).x > 2.4, "the table, which has no legs");
    assert!(walked([7.0, 3.0, 0.0], [3.0, 0.0]).x < 8.0, "up the ledge");
    assert!(walked([9.0, 3.0, 0.9], [-3.0, 0.0]).z > 0.8, "down the ledge");
    let at_rail = walked([10.0, 2.0, 0.9], [2.0, -2.0]);
    assert!(at_rail.x - at_rail.y < 10.5, "the handrail: {at_rail}");
    assert!(reaches(&map, map.nearest(DVec3::new(7.0, 3.0, 0.0)), map.nearest(DVec3::new(9.0, 3.0, 0.9))));
}

#[test]
fn a_walker_slides_along_straight_and_slanting_walls() {
    let map = map_of(&hall(0.06));
    let along_straight = map.slide(map.nearest(DVec3::new(3.0, 0.4, 0.0)), DVec3::new(2.0, -2.0, 0.0));
    assert!(along_straight.x > 4.7 && along_straight.y > 0.1, "{along_straight}");
    let head_on = map.slide(map.nearest(DVec3::new(3.0, 1.0, 0.0)), DVec3::new(0.0, -2.0, 0.0));
    assert!((head_on.x - 3.0).abs() < 0.1 && (0.1..0.3).contains(&head_on.y), "{head_on}");
    let along_slanting = map.slide(map.nearest(DVec3::new(0.4, 3.8, 0.0)), DVec3::new(0.0, 2.5, 0.0));
    assert!(along_slanting.x > 1.1 && along_slanting.y - along_slanting.x < 3.9, "{along_slanting}");
}

#[test]
fn each_storey_keeps_its_own_floor() {
    let upstairs = flat(0.07).placed(glam::DAffine3::from_translation(2.9 * DVec3::Z)).unwrap();
    let house = Scene::merged(vec![flat(0.07), upstairs]).unwrap();
    let map = FloorMap::of(&house, &Viewpoints::of(&house, Some(DVec3::Z))).unwrap();
    for level in [0.0, 2.9] {
        let eyes = DVec3::new(1.0, 1.0, level + 1.5);
        assert!(wander(&map, map.landing(eyes, eyes)).iter().all(|feet| (feet.z - level).abs() < 0.1), "{level}");
    }
}

#[test]
fn a_yard_is_walked_between_its_hedges_and_its_map_is_small() {
    let map = map_of(&yard(0.1));
    let is_on_lawn =
        |feet: &DVec3| feet.z.abs() < 0.1 && (0.6..23.4).contains(&feet.x) && (0.6..15.4).contains(&feet.y);
    assert!(wander(&map, map.nearest(DVec3::new(12.0, 8.0, 30.0))).iter().all(is_on_lawn));
    assert!(map.to_json().unwrap().to_string().len() < 5000);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs NEXSPLAT_TEST_DATA")]
fn random_moves_stay_inside_the_blue_room_and_steam_is_no_obstacle() {
    for name in ["inputs/blue-room/truth.ply", "inputs/awkward/steamy-room.ply"] {
        let map = map_of(&Scene::load(real_data(name)).unwrap().scene);
        let trail = wander(&map, map.nearest(DVec3::ZERO));
        assert!(trail.iter().all(|feet| feet.y.abs() < 0.05 && feet.x.abs() < 2.4 && feet.z.abs() < 1.9));
        // The room has 20 square metres, and a cell is a twentieth of the eyes' height.
        assert!(map.all_feet().count() as f64 * (map.eye_height() / 20.0).powi(2) > 16.0);
    }
}

/// A scan, its map, and the feet under the views that come with it.
fn scanned(name: &str) -> (Opened, FloorMap, Vec<DVec3>) {
    let folder = real_data(name);
    let opened = Opened::open(&folder, None, Some(Level::Auto)).unwrap();
    let map = map_of(&opened.overview);
    let under = |view: &views::View| {
        let feet = map.landing(view.camera.position, DVec3::ZERO);
        assert!((view.camera.position - feet).reject_from(map.up()).length() < 1.0, "{name}: {}", view.name);
        feet
    };
    let feet = views::load(&folder.join("walk.json")).unwrap().0.iter().map(under).collect();
    (opened, map, feet)
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs NEXSPLAT_TEST_DATA")]
fn the_paths_of_a_real_garden_can_be_walked() {
    let (_, map, feet) = scanned("data/garden");
    assert!(feet.iter().all(|&goal| reaches(&map, feet[0], goal)));
    assert!(map.to_json().unwrap().to_string().len() < 100_000);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs NEXSPLAT_TEST_DATA")]
fn the_rooms_of_a_real_flat_can_be_reached_and_random_moves_cross_none_of_its_surfaces() {
    let (opened, map, feet) = scanned("data/flat");
    // The fourth view stands in the lobby, behind the closed front door.
    let reached: Vec<_> = feet.iter().map(|&goal| reaches(&map, feet[0], goal)).collect();
    assert_eq!(reached, (0..12).map(|view| view != 3).collect::<Vec<_>>());

    // The tracer looks down from a little above the eyes. It finds the floor, unless there is a wall or a table.
    let trail: Vec<_> = [0, 1, 4, 7].into_iter().flat_map(|view| wander(&map, feet[view])).collect();
    let mut camera = Camera::orthographic(1400, 1400, 0.04);
    camera = camera.looking_at((feet[0] + 1.5 * map.up()).into(), feet[0].into(), DVec3::Y.into());
    with_gpu("", |gpu| {
        let mut settings = Settings::default();
        settings.backend = nexsplat_engine::Backend::Tiles;
        let mut renderer = Renderer::new(gpu, &opened.overview, settings).unwrap();
        let (_, surfaces) = renderer.render_surfaces(&FrameRequest::new(&camera, [0.0; 3])).unwrap();
        let height = |feet: &DVec3| {
            let pixel = camera.project(*feet).unwrap().as_uvec2();
            (camera.position - *feet).dot(map.up()) - f64::from(surfaces[(pixel.y * 1400 + pixel.x) as usize].distance)
        };
        // Floaters are walked through, and the floor has holes. A wall would be met in every part of a move.
        let raised = trail.iter().filter(|feet| height(feet) > 0.3).count();
        let on_floor = trail.iter().filter(|feet| height(feet).abs() < 0.15).count();
        assert!(
            raised < trail.len() / 100 && on_floor > trail.len() * 97 / 100,
            "{raised}, {on_floor} of {}",
            trail.len()
        );
    });
    assert_eq!(trail.iter().find(|feet| (**feet - trail[0]).dot(map.up()).abs() > 0.25), None);
}
