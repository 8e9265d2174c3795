//! A scene's surface: along rays, in EXR files, as a mesh and as a plan. And setting a scene upright.

use glam::{DMat3, DMat4, DVec2, DVec3, Vec3};
use nexsplat_engine::{
    Renderer, Surface,
    internal::{FrameRequest, Tracer},
};
use nexsplat_scenes::{Camera, Look, Ray, Scene, Splat, cameras::views};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    picture,
    places::{FLAT, flat},
    programs::Sandbox,
    reference::{self, Pixel},
    scenes::{ball, cloud, coloured, inside, outside},
};
use std::{collections::HashMap, fs, path::Path};

fn rays(camera: &Camera) -> impl Iterator<Item = Option<(DVec3, DVec3)>> {
    (0..camera.width * camera.height)
        .map(|index| camera.ray(DVec2::new((index % camera.width).into(), (index / camera.width).into()) + 0.5))
}

fn assert_agree(own: &[Surface], expected: &[Pixel], camera: &Camera) {
    let agrees = |(own, expected): &(&Surface, &Pixel)| match expected.surface {
        Some(distance) => (f64::from(own.distance) - distance).abs() < 1e-4,
        None => own.distance == f32::INFINITY && own.normal == [0.0; 3],
    };
    let same = own.iter().zip(expected).filter(agrees).count();
    let met = expected.iter().flat_map(|own| own.surface).count();
    assert!(
        same as f64 >= 0.995 * expected.len() as f64 && met > expected.len() / 10,
        "{same}, {met} of {}",
        expected.len()
    );
    for (own, ray) in own.iter().zip(rays(camera)).filter(|(own, _)| own.distance.is_finite()) {
        let normal = Vec3::from(own.normal).as_dvec3();
        assert!((normal.length() - 1.0).abs() < 1e-4 && normal.dot(ray.unwrap().1) < 1e-4, "{own:?}");
    }
}

#[test]
fn surfaces_are_the_references_on_every_index_and_lens_and_in_lists_of_rays() {
    let scene = cloud(5, 400, 1, 0.04..0.25);
    let splats = reference::parameters(&scene);
    let pinhole = outside(Camera::pinhole(41, 29, 45.0));
    let parallel = outside(Camera::orthographic(41, 29, 0.07));
    let fisheye = inside(Camera::pinhole(41, 29, 90.0).with_fisheye([0.0; 4]));
    for restrictions in ["first-slab=64", "as-gpu"] {
        with_gpu(restrictions, |gpu| {
            let cases = TRACERS.map(|index| ("exponential", index, pinhole, Look::Traced)).into_iter().chain([
                ("superlinear", Tracer::Tiles, parallel, Look::Traced),
                ("superlinear", TRACERS[1], fisheye, Look::Traced),
                ("exponential", Tracer::Tiles, pinhole, Look::Raster),
            ]);
            for (model, index, camera, look) in cases {
                let mut settings = settings(model, index, 8);
                settings.look = look;
                let mut renderer = Renderer::new(gpu, &scene, settings).unwrap();
                let expected = reference::render(&splats, &camera, &settings, [0.0; 3]);
                let (_, surfaces) = renderer.render_surfaces(&FrameRequest::new(&camera, [0.0; 3])).unwrap();
                assert_agree(&surfaces, &expected, &camera);
                let depths = renderer.render(&camera, [0.0; 3]).unwrap().surface_depth;
                let agrees =
                    |(depth, own): (&f32, &Surface)| *depth == own.distance || (depth - own.distance).abs() < 1e-5;
                assert!(depths.iter().zip(&surfaces).all(agrees), "every frame has its surfaces' depths on {index}");
                if [TRACERS[1], TRACERS[6]].contains(&index) {
                    let ray = |(origin, direction): (DVec3, DVec3)| Ray {
                        origin: origin.into(),
                        direction: direction.into(),
                    };
                    let traced =
                        renderer.trace_rays(&rays(&camera).flatten().map(ray).collect::<Vec<_>>(), [0.0; 3]).unwrap();
                    assert_agree(&traced.iter().map(|own| own.surface).collect::<Vec<_>>(), &expected, &camera);
                }
            }
        });
    }
}

/// The channels of an EXR file at one of its pixels.
fn exr_at(path: &Path, pixel: usize) -> HashMap<String, f32> {
    let channels = exr::prelude::read_first_flat_layer_from_file(path).unwrap().layer_data.channel_data.list;
    channels.iter().map(|own| (own.name.to_string(), own.sample_data.value_by_flat_index(pixel).to_f32())).collect()
}

#[test]
fn an_exr_has_the_depth_and_normal_of_a_wall_as_splats_levels_or_a_mesh() {
    let sandbox = Sandbox::default();
    let wall = coloured([(Splat { scale: [1.5, 1.5, 0.001], ..ball([0.0; 3], 1.0, 0.95) }, [0.2, 0.4, 0.6])]);
    let turn = DMat3::from_rotation_y(0.3);
    let camera = Camera::pinhole(33, 33, 60.0);
    wall.transformed(turn, 1.0, 4.0 * DVec3::Z).unwrap().save(sandbox.path("wall.ply")).unwrap();
    views::save(&[camera], &sandbox.path("cameras.json")).unwrap();
    sandbox.run("nexsplat convert wall.ply levels");
    let world =
        "version = 1\n[[splats]]\nfile = 'wall.ply'\n[[mesh]]\nshape = 'quad'\nposition = [0, 0, 6]\nscale = 40";
    fs::write(sandbox.path("world.toml"), world).unwrap();
    let normal = turn * DVec3::NEG_Z;
    let pixel = 16 * 33 + 20;
    let direction = rays(&camera).nth(pixel).flatten().unwrap().1;
    for scene in ["wall.ply", "levels --detail 100", "levels --detail 100 --backend ray-query", "world.toml"] {
        let report = sandbox
            .run(&format!("nexsplat render {scene} --cameras cameras.json --exr --also depth --out frames --json"))
            .json();
        assert!(
            report["files"].as_array().unwrap().len() == 3 && report["depth_range"][1].as_f64() > Some(4.0),
            "{report}"
        );
        let [own, corner] = [pixel, 0].map(|pixel| exr_at(&sandbox.path("frames/view0.exr"), pixel));
        assert!(
            (f64::from(own["Z"]) - 4.0 * normal.z / normal.dot(direction) * direction.z).abs() < 0.01,
            "{scene}: {own:?}"
        );
        assert!(Vec3::new(own["N.X"], own["N.Y"], own["N.Z"]).as_dvec3().distance(normal) < 0.01, "{scene}: {own:?}");
        let behind = if scene == "world.toml" { [6.0, -1.0] } else { [f32::INFINITY, 0.0] };
        assert_eq!([corner["Z"], corner["N.Z"]].map(|value| (1e3 * value).round() / 1e3), behind, "{scene}");
    }
    sandbox.run("nexsplat render wall.ply --cameras cameras.json --exr --lens orthographic --extent 3.3 --out frames");
    let own = exr_at(&sandbox.path("frames/view0.exr"), pixel);
    assert!(
        (own["Z"] - 4.0 + 0.4 * 0.3_f32.tan()).abs() < 1e-3 && (own["G"] / own["A"] - 0.1329).abs() < 1e-3,
        "{own:?}"
    );
}

#[test]
fn a_360_picture_behind_nothing_is_seen_again_through_the_360_lens_and_in_a_mirror() {
    let sandbox = Sandbox::default();
    coloured([(ball([0.0, 9.0, 0.0], 0.01, 0.1), [0.0; 3])]).save(sandbox.path("speck.ply")).unwrap();
    image::RgbImage::from_fn(64, 32, |x, y| [4 * x as u8, 8 * y as u8, 77].into())
        .save(sandbox.path("sky.png"))
        .unwrap();
    views::save(&[Camera::pinhole(64, 32, 60.0)], &sandbox.path("cameras.json")).unwrap();
    let world = "version = 1\n[[splats]]\nfile = 'speck.ply'\n[[mesh]]\nshape = 'quad'\nmaterial = 'mirror'\nposition = [0, 0, 1]";
    fs::write(sandbox.path("world.toml"), world).unwrap();
    let seen = |scene: &str| {
        sandbox.run(&format!(
            "nexsplat render {scene} --cameras cameras.json --lens 360 --background sky.png --out frames"
        ));
        picture(&sandbox.path("frames/view0.png"))
    };
    let sky = picture(&sandbox.path("sky.png"));
    let at = |x: usize| 3 * (15 * 64 + x);
    for backend in ["tiles", "ray-query"] {
        assert!(nexsplat_tests::psnr(seen(&format!("speck.ply --backend {backend}")), sky.clone()) > 45.0);
    }
    assert!((seen("world.toml")[at(34)] - sky[at(61)]).abs() < 0.01);
    sandbox.fails(
        "nexsplat render speck.ply --background fixtures/photos/palette.png --out frames",
        &["palette.png", "360"],
    );
}

/// The generated flat, leaning and turned, and the rotation that has made it so.
fn with_leaning_flat() -> (Sandbox, DMat3) {
    let sandbox = Sandbox::default();
    let turn = DMat3::from_rotation_x(0.3) * DMat3::from_rotation_z(0.5);
    flat(0.08).transformed(turn, 1.0, DVec3::ZERO).unwrap().save(sandbox.path("flat.ply")).unwrap();
    (sandbox, turn)
}

#[test]
fn upright_levels_the_floor_and_squares_the_walls_before_it_crops() {
    let (sandbox, turn) = with_leaning_flat();
    let report = sandbox
        .run("nexsplat convert flat.ply level.ply --upright --crop -99,-1,-99,99,1,99 --translate 0,5,0 --json")
        .json();
    let transform =
        DMat4::from_cols_array_2d(&serde_json::from_value(report["transform"].clone()).unwrap()).transpose();
    let whole = DMat3::from_mat4(transform) * turn;
    assert!(
        whole.z_axis.angle_between(DVec3::NEG_Y).to_degrees() < 0.5 && whole.x_axis.abs().max_element() > 0.9999,
        "{whole}"
    );
    let level = Scene::load(sandbox.path("level.ply")).unwrap().scene;
    assert!(report["splats"] == level.splats().len() && transform.w_axis.y == 5.0);
    assert!(level.splats().iter().all(|splat| (3.99..5.1).contains(&splat.centre[1])));
}

#[test]
fn a_plan_has_straight_walls_at_its_scale_nothing_beyond_them_and_a_unit() {
    let (sandbox, turn) = with_leaning_flat();
    let blobs = [[-1.0, 3.0, 0.3], [4.0, 6.9, 1.0]].map(|centre| (ball(centre, 0.12, 0.9), [0.0; 3]));
    let scene = Scene::merged(vec![flat(0.08), coloured(blobs)]).unwrap();
    scene.transformed(turn, 1.0, DVec3::ZERO).unwrap().save(sandbox.path("flat.ply")).unwrap();
    let report = sandbox.run("nexsplat plan flat.ply --out plan.png --json").json();
    let plan = image::open(sandbox.path("plan.png")).unwrap().into_rgb8();
    let pixel = report["pixel_size"].as_f64().unwrap();
    let drawn = || {
        plan.enumerate_pixels().filter(|(_, y, own)| y + 50 < plan.height() && own.0.iter().any(|&value| value < 200))
    };
    let span = |axis: usize| {
        let places = || drawn().map(|(x, y, _)| [x, y][axis]);
        f64::from(places().max().unwrap() - places().min().unwrap()) * pixel
    };
    let sides = [span(0).max(span(1)), span(0).min(span(1))];
    assert!((sides[0] - f64::from(FLAT.x)).abs() < 0.4 && (sides[1] - f64::from(FLAT.y)).abs() < 0.4, "{sides:?}");
    let bar = (0..plan.width())
        .filter(|&x| x > 8 && plan.get_pixel(x, plan.height() - 26).0 == [0; 3])
        .take_while(|&x| plan.get_pixel(x - 1, plan.height() - 26).0 == [0; 3] || x == 16)
        .count();
    assert!((bar as f64 * pixel - report["scale_bar"].as_f64().unwrap()).abs() < 2.0 * pixel, "{bar} {report}");

    sandbox.run("nexsplat plan flat.ply --out metres.png --unit m");
    let metres = image::open(sandbox.path("metres.png")).unwrap().into_rgb8();
    let changed: Vec<_> = metres.enumerate_pixels().filter(|&(x, y, own)| plan.get_pixel(x, y) != own).collect();
    assert!(changed.len() > 50 && changed.iter().all(|&(x, y, _)| x as usize > bar && y + 50 > plan.height()));
}

#[test]
fn the_mesh_of_a_ball_is_closed_round_coloured_and_without_its_floater() {
    let sandbox = Sandbox::default();
    let centre = Vec3::new(3.0, -2.0, 1.0);
    let disc = |index: u32| {
        let z = 1.0 - (index as f32 + 0.5) / 1500.0;
        let around = glam::Vec2::from_angle(2.399_963 * index as f32);
        let normal = (around * (1.0 - z * z).sqrt()).extend(z);
        let [x, y, z, w] = glam::Quat::from_rotation_arc(Vec3::Z, normal).to_array();
        (
            Splat {
                centre: (centre + normal).into(),
                scale: [0.06, 0.06, 0.001],
                rotation: [w, x, y, z],
                opacity: 0.9,
            },
            [0.8, 0.4, 0.2],
        )
    };
    let floater = (ball((centre + 1.4 * Vec3::X).into(), 0.03, 0.9), [0.0; 3]);
    coloured((0..3000).map(disc).chain([floater])).save(sandbox.path("ball.ply")).unwrap();
    let mesh = |suffix: &str| {
        sandbox
            .run(&format!(
                "nexsplat mesh ball.ply --kind object --voxel 0.04 --triangles 2000 --out mesh.{suffix} --json"
            ))
            .json()
    };
    let report = mesh("obj");
    let text = fs::read_to_string(sandbox.path("mesh.obj")).unwrap();
    let rows = |kind: &str| -> Vec<Vec<f32>> {
        text.lines()
            .filter_map(|line| line.strip_prefix(kind))
            .map(|row| row.split(' ').map(|word| word.parse().unwrap()).collect())
            .collect()
    };
    let vertices = rows("v ");
    let faces = rows("f ");
    assert!(report["triangles"] == faces.len() && (1900..=2000).contains(&faces.len()));
    for vertex in &vertices {
        assert!((Vec3::from_slice(vertex).distance(centre) - 1.0).abs() < 0.02, "{vertex:?}");
        assert!(Vec3::from_slice(&vertex[3..]).distance(Vec3::new(0.8, 0.4, 0.2)) < 0.05, "{vertex:?}");
    }
    // Only a closed surface that faces outwards has its volume wherever the origin is.
    let corner = |number: f32| Vec3::from_slice(&vertices[number as usize - 1]).as_dvec3();
    let volume: f64 = faces.iter().map(|face| corner(face[0]).dot(corner(face[1]).cross(corner(face[2]))) / 6.0).sum();
    assert!((volume / (4.0 / 3.0 * std::f64::consts::PI) - 1.0).abs() < 0.03, "{volume}");

    // The GLB, read as any other is, lies where the splats do.
    mesh("glb");
    coloured([floater]).save(sandbox.path("speck.ply")).unwrap();
    fs::write(sandbox.path("world.toml"), "version = 1\n[[splats]]\nfile = 'speck.ply'\n[[mesh]]\nfile = 'mesh.glb'")
        .unwrap();
    views::save(
        &[Camera::pinhole(1, 1, 9.0).looking_at([3.0, -2.0, -4.0], [3.0, -2.0, 0.0], [0.0, -1.0, 0.0])],
        &sandbox.path("cameras.json"),
    )
    .unwrap();
    sandbox.run("nexsplat render world.toml --cameras cameras.json --exr --out frames");
    assert!((exr_at(&sandbox.path("frames/view0.exr"), 0)["Z"] - 4.0).abs() < 0.02);
    sandbox.refuses("nexsplat mesh ball.ply --out ball.ply", &["is an input"]);
    sandbox.refuses("nexsplat mesh world.toml --out mesh.glb", &["is an input"]);
    sandbox.refuses("nexsplat mesh ball.ply --out mesh.stl", &["mesh.stl", ".glb"]);
}
