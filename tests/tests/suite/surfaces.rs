//! Mirrors, glass, shadows and lists of rays give what the float64 reference does, under every model.

use glam::{DMat3, DQuat, DVec2, DVec3, Vec3Swizzles};
use nexsplat_engine::{Renderer, Settings, Structure, internal::Tracer};
use nexsplat_scenes::{Camera, Ray, Scene, worlds::LoadedWorld};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    meshes::{glb, textured_square},
    programs::Sandbox,
    psnr,
    reference::{self, Medium},
    scenes::{BACKGROUND, cloud, inside, models, outside},
};

const FAR: f64 = f64::INFINITY;

fn pinhole() -> Camera {
    Camera::pinhole(45, 31, 55.0)
}

fn background() -> DVec3 {
    BACKGROUND.map(f64::from).into()
}

fn rays(camera: &Camera) -> Vec<[DVec3; 2]> {
    let point = |index: u32| DVec2::new((index % camera.width).into(), (index / camera.width).into()) + 0.5;
    (0..camera.width * camera.height).map(|index| camera.ray(point(index)).unwrap().into()).collect()
}

/// Runs `test` on a world with `cloud.ply` and `square.glb` beside it.
fn with_world(restrictions: &str, scene: &Scene, entries: &str, test: impl FnOnce(&mut Renderer)) {
    let sandbox = Sandbox::default();
    scene.save(sandbox.path("cloud.ply")).unwrap();
    std::fs::write(sandbox.path("square.glb"), glb(textured_square())).unwrap();
    std::fs::write(sandbox.path("world.toml"), format!("version = 1\n{}", entries.replace("; ", "\n"))).unwrap();
    let world = LoadedWorld::load(&sandbox.path("world.toml"), None, None).unwrap();
    with_gpu(restrictions, |gpu| {
        let mut renderer = Renderer::new(gpu, &world.rows, Settings::default()).unwrap();
        renderer.set_stage(world.stage.into()).unwrap();
        test(&mut renderer);
    });
}

fn assert_shows(renderer: &mut Renderer, camera: &Camera, expected: impl Fn([DVec3; 2]) -> DVec3) {
    let frame = renderer.render(camera, BACKGROUND).unwrap();
    let shown = frame.colour.iter().flat_map(|pixel| &pixel[..3]).map(|&value| value.into());
    let decibels = psnr(shown, rays(camera).into_iter().flat_map(|ray| expected(ray).to_array()));
    assert!(decibels >= 45.0, "{decibels} dB with {:?}", renderer.settings());
}

/// Holds a cloud with these further entries to `expected`, under every model.
fn check(entries: &str, camera: &Camera, expected: impl Fn(&Medium, &Settings, [DVec3; 2]) -> DVec3) {
    let scene = cloud(11, 300, 2, 0.03..0.25);
    let splats = reference::parameters(&scene);
    let medium = Medium::new(&splats);
    with_world("", &scene, &format!("[[splats]]; file = 'cloud.ply'; {entries}"), |renderer| {
        for model in models() {
            let mut settings = Settings::default().with_transmittance(model);
            settings.k = Some(6);
            renderer.set_settings(settings).unwrap();
            assert_shows(renderer, camera, |ray| expected(&medium, &settings, ray));
        }
    });
}

/// How far a ray goes to the plane at this z, and where it gets there.
fn to_plane([origin, direction]: [DVec3; 2], z: f64) -> (f64, DVec3) {
    let t = Some((z - origin.z) / direction.z).filter(|&t| t > 0.0).unwrap_or(FAR);
    (t, origin + t * direction)
}

#[test]
fn every_structure_shows_a_placed_scene_and_lists_of_rays_that_start_inside_it() {
    let scene = cloud(11, 300, 1, 0.03..0.25);
    let place =
        |x: f64| scene.clone().transformed(DMat3::from_rotation_y(30_f64.to_radians()), 0.8, x * DVec3::X).unwrap();
    let entry = |x: f64| {
        format!(
            "[[splats]]; file = 'cloud.ply'; position = [{x}, 0, 0]; rotation = [0.96592583, 0, 0.25881905, 0]; scale = 0.8; "
        )
    };
    let camera = inside(pinhole());
    for (restrictions, places) in [("", &[0.2][..]), ("as-gpu,report-twice", &[0.2, -0.3])] {
        let splats: Vec<_> = places.iter().flat_map(|&x| reference::parameters(&place(x))).collect();
        let medium = Medium::new(&splats);
        with_world(restrictions, &scene, &places.iter().map(|&x| entry(x)).collect::<String>(), |renderer| {
            for &tracer in &TRACERS[1..] {
                let settings = settings("superlinear", tracer, 4);
                renderer.set_settings(settings).unwrap();
                // A scene that is placed twice is stored once, and so has no instance for each splat.
                let is_repeated = places.len() > 1 && tracer.structure() != Some(Structure::Boxes);
                let expected = if is_repeated { Tracer::new(tracer.backend(), Structure::Icosahedra) } else { tracer };
                assert_eq!(renderer.settings().tracer(), expected);
                assert_shows(renderer, &camera, |ray| {
                    medium.trace(ray, FAR, Some(ray[0]), &settings, background()).colour
                });

                let moved =
                    |(index, [_, direction]): (usize, [DVec3; 2])| [(index as f64).sin() * direction.zxy(), direction];
                let listed: Vec<_> = rays(&camera).into_iter().enumerate().step_by(7).map(moved).collect();
                let ray =
                    |&[origin, direction]: &[DVec3; 2]| Ray { origin: origin.into(), direction: direction.into() };
                let traced = renderer.trace_rays(&listed.iter().map(ray).collect::<Vec<_>>(), BACKGROUND).unwrap();
                let expected = listed
                    .iter()
                    .flat_map(|&ray| medium.trace(ray, FAR, None, &settings, background()).colour.to_array());
                assert!(psnr(traced.iter().flat_map(|ray| ray.colour.map(f64::from)), expected) >= 50.0, "{tracer}");
            }
        });
    }
}

#[test]
fn a_gpus_world_has_tight_proxies_unless_they_do_not_fit() {
    let scene = cloud(11, 300, 0, 0.03..0.25);
    let once = "[[splats]]; file = 'cloud.ply'; [[mesh]]; shape = 'quad'; material = 'mirror'";
    let twice = "[[splats]]; file = 'cloud.ply'; [[splats]]; file = 'cloud.ply'; position = [1, 0, 0]";
    for (restrictions, entries, expected) in [
        ("as-gpu", once, Tracer::Queries(Structure::InstancedBoxes)),
        ("as-gpu,no-ray-queries", twice, Tracer::Pipeline(Structure::Icosahedra)),
        ("as-gpu,primitives=5000", twice, Tracer::Queries(Structure::Boxes)),
    ] {
        with_world(restrictions, &scene, entries, |renderer| {
            let camera = outside(pinhole());
            let channels = |renderer: &mut Renderer| {
                renderer.render(&camera, BACKGROUND).unwrap().colour.into_flattened().into_iter().map(f64::from)
            };
            let shown = channels(renderer);
            assert_eq!(renderer.settings().tracer(), expected);
            renderer
                .set_settings(settings("exponential", Tracer::new(expected.backend(), Structure::Boxes), 16))
                .unwrap();
            assert!(psnr(shown, channels(renderer)) >= 50.0);
        });
    }
}

#[test]
fn a_mirror_shows_what_the_mirrored_camera_sees() {
    // The camera stands between the cloud and the mirror, with its back to the cloud.
    let camera = pinhole().looking_at([0.3, 0.1, 2.0], [0.1, 0.05, 3.0], [0.0, -1.0, 0.0]);
    check(
        "[[mesh]]; shape = 'quad'; material = 'mirror'; position = [0, 0, 2.5]; scale = 20",
        &camera,
        |medium, settings, [origin, direction]| {
            let flip = DVec3::new(1.0, 1.0, -1.0);
            medium.trace([origin * flip + 5.0 * DVec3::Z, direction * flip], FAR, None, settings, background()).colour
        },
    );
}

#[test]
fn a_mirror_inside_a_cloud_starts_its_ray_afresh() {
    check("[[mesh]]; shape = 'quad'; material = 'mirror'; scale = 20", &outside(pinhole()), |medium, settings, ray| {
        let (t, point) = to_plane(ray, 0.0);
        let reflected = medium.trace([point, ray[1].reflect(DVec3::Z)], FAR, None, settings, background());
        medium.trace(ray, t, Some(ray[0]), settings, reflected.colour).colour
    });
}

#[test]
fn a_mesh_inside_a_cloud_hides_exactly_the_splats_behind_it() {
    let black = "[[mesh]]; shape = 'quad'; colour = [0, 0, 0]; position = [0, 0, -0.3]; scale = 0.8";
    check(black, &outside(pinhole()), |medium, settings, ray| {
        let (t, point) = to_plane(ray, -0.3);
        let (limit, behind) =
            if point.truncate().abs().max_element() < 0.8 { (t, DVec3::ZERO) } else { (FAR, background()) };
        medium.trace(ray, limit, Some(ray[0]), settings, behind).colour
    });
}

#[test]
fn glass_of_index_1_changes_nothing() {
    let inside_the_cloud = "[[mesh]]; shape = 'sphere'; material = 'glass'; ior = 1; scale = 0.7";
    check(inside_the_cloud, &outside(pinhole()), |medium, settings, ray| {
        medium.trace(ray, FAR, Some(ray[0]), settings, background()).colour
    });
}

#[test]
fn glass_refracts_by_snells_law_and_reflects_by_fresnels() {
    // A sphere so wide and flat that it is a slab from z = -2.4 to -2.
    let camera = pinhole().looking_at([0.9, 0.0, -3.5], [0.4, 0.0, -2.0], [0.0, -1.0, 0.0]).resized(31, 31);
    let wall =
        "[[mesh]]; shape = 'sphere'; material = 'glass'; ior = 1.2; position = [0, 0, -2.2]; scale = [1e4, 1e4, 0.2]";
    check(wall, &camera, |medium, settings, ray| {
        let incident = ray[1].z.acos();
        let bent = ray[1].refract(DVec3::NEG_Z, 1.0 / 1.2);
        let less = incident - bent.z.acos();
        let more = incident + bent.z.acos();
        let share = 0.5 * ((less.sin() / more.sin()).powi(2) + (less.tan() / more.tan()).powi(2));
        let exit = to_plane([to_plane(ray, -2.4).1, bent], -2.0).1;
        let through = medium.trace([exit, ray[1]], FAR, None, settings, background()).colour;
        background().lerp(through, (1.0 - share).powi(2))
    });
}

#[test]
fn a_shadow_has_the_models_transmittance() {
    // The camera looks away from the cloud, at a wall that only the sun lights.
    let camera = pinhole().looking_at([0.5, 0.2, 1.9], [0.9, 0.3, 4.0], [0.0, -1.0, 0.0]);
    let entries = "[[mesh]]; shape = 'quad'; colour = [1, 0.5, 0.8]; position = [0, 0, 4]; scale = 20; [sun]; direction = [0.2, 0.1, 1]";
    let scene = cloud(12, 120, 2, 0.03..0.2);
    let to_sun = -DVec3::new(0.2, 0.1, 1.0).normalize();
    let splats = reference::parameters(&scene);
    let medium = Medium::new(&splats);
    for restrictions in ["", "report-twice"] {
        with_world(
            restrictions,
            &scene,
            &format!("bounces = 0; [[splats]]; file = 'cloud.ply'; {entries}"),
            |renderer| {
                for model in models().take(if restrictions.is_empty() { usize::MAX } else { 3 }) {
                    // With the k and the SH degree of `check`, the driver's cache has the pipelines.
                    let mut settings = Settings::default().with_transmittance(model);
                    settings.k = Some(6);
                    renderer.set_settings(settings).unwrap();
                    let left = |ray| {
                        1.0 - medium.trace([to_plane(ray, 4.0).1, to_sun], FAR, None, &settings, DVec3::ZERO).alpha
                    };
                    assert!(rays(&camera).into_iter().filter(|&ray| (0.1..0.9).contains(&left(ray))).count() > 200);
                    assert_shows(renderer, &camera, |ray| DVec3::new(1.0, 0.5, 0.8) * -to_sun.z * left(ray));
                }
            },
        );
    }
}

#[test]
fn each_pane_of_glass_tints_a_shadow_once_however_often_it_is_reported() {
    let scene = cloud(13, 100, 0, 0.05..0.25);
    let camera = outside(pinhole());
    let pane = |z: i32| {
        format!(
            "[[mesh]]; shape = 'quad'; material = 'glass'; ior = 1; colour = [0.5, 0.5, 0.5]; position = [0, 0, {z}]; scale = 50"
        )
    };
    let entries =
        format!("[[splats]]; file = 'cloud.ply'; {}; {}; [sun]; direction = [0, 0, 1]; shadow = 1", pane(-9), pane(-7));
    let splats = reference::parameters(&scene);
    let medium = Medium::new(&splats);
    for restrictions in ["report-twice", "as-gpu,report-twice"] {
        with_world(restrictions, &scene, &entries, |renderer| {
            assert_shows(renderer, &camera, |ray| {
                let own = medium.trace(ray, FAR, Some(camera.position), &Settings::default(), DVec3::ZERO);
                0.25 * own.colour + (1.0 - own.alpha) * background()
            });
        });
    }
}

#[test]
fn a_mesh_darkens_the_splats_behind_it_and_a_sun_with_a_size_does_so_softly() {
    let scene = cloud(13, 300, 0, 0.03..0.25);
    let camera = outside(pinhole());
    let splats = reference::parameters(&scene);
    let mean = |entries: &str, samples: u32| {
        let mut sum = 0.0;
        with_world("", &scene, &format!("[[splats]]; file = 'cloud.ply'; {entries}"), |renderer| {
            for sample in 0..samples {
                let mut camera = camera;
                camera.sample = sample;
                let frame = renderer.render(&camera, [0.0; 3]).unwrap();
                sum += frame.colour.iter().map(|pixel| f64::from(pixel[1])).sum::<f64>() / f64::from(samples);
            }
        });
        let unshaded = reference::render(&splats, &camera, &Settings::default(), [0.0; 3]);
        sum / unshaded.iter().map(|pixel| pixel.colour.y).sum::<f64>()
    };
    // Far behind the camera, a wall whose edge passes 10° from the sun's middle.
    let world = |edge: f64, size: f64| {
        let x = 1000.0 * edge.to_radians().tan() - 5000.0;
        format!(
            "[[mesh]]; shape = 'quad'; position = [{x}, 0, -1000]; scale = 5000; [sun]; direction = [0, 0, 1]; shadow = 0.6; size = {size}"
        )
    };
    // A chord at half its radius cuts off this share of a disc.
    let segment = 1.0 / 3.0 - 3.0_f64.sqrt() / (4.0 * std::f64::consts::PI);
    for (edge, size, hidden) in
        [(10.0, 0.0, 1.0), (-10.0, 0.0, 0.0), (-10.0, 40.0, segment), (10.0, 40.0, 1.0 - segment)]
    {
        let found = mean(&world(edge, size), 4);
        assert!((found - (1.0 - 0.6 * hidden)).abs() < 0.01, "{found} for an edge at {edge}° and a sun of {size}°");
    }
}

#[test]
fn a_textured_mesh_shows_its_colours_the_right_way_up() {
    let camera = Camera::pinhole(4, 4, 30.0).looking_at([0.0, 0.0, 3.0], [0.0; 3], [0.0, -1.0, 0.0]);
    with_world("", &cloud(1, 1, 0, 0.1..0.2), "ambient = 0.5; [[mesh]]; file = 'square.glb'", |renderer| {
        let frame = renderer.render(&camera, [0.0; 3]).unwrap();
        let corners = [0, 3, 12, 15].map(|pixel| frame.colour[pixel].map(|value| (10.0 * value).round()));
        assert_eq!(
            corners,
            [[5.0, 0.0, 0.0, 10.0], [0.0, 5.0, 0.0, 10.0], [0.0, 0.0, 5.0, 10.0], [5.0, 5.0, 5.0, 10.0]]
        );
    });
}

#[test]
fn placed_copies_blend_as_one_scene_on_a_gpus_paths_too() {
    let scene = cloud(14, 201, 3, 0.03..0.25);
    let turn = DQuat::from_xyzw(0.5, -0.1, 0.3, 0.8).normalize();
    let copy = scene.clone().transformed(DMat3::from_quat(turn), 0.6, DVec3::new(0.4, 0.0, -0.5)).unwrap();
    let splats = reference::parameters(&Scene::merged(vec![scene.clone(), copy]).unwrap());
    let entries = "[[splats]]; file = 'cloud.ply'; [[splats]]; file = './cloud.ply'; rotation = [0.8, 0.5, -0.1, 0.3]; scale = 0.6; position = [0.4, 0, -0.5]";
    let medium = Medium::new(&splats);
    for restrictions in ["", "as-gpu,workgroups=7,submission-rays=500"] {
        with_world(restrictions, &scene, entries, |renderer| {
            assert_eq!((renderer.scene().splats().count(), renderer.scene().shown_splats()), (201, 402));
            let settings = Settings::default().with_transmittance("superlinear".parse().unwrap());
            renderer.set_settings(settings).unwrap();
            for camera in [outside(pinhole()), inside(pinhole())] {
                assert_shows(renderer, &camera, |ray| {
                    medium.trace(ray, FAR, Some(ray[0]), &settings, background()).colour
                });
            }
        });
    }
}

#[test]
fn a_list_of_two_cameras_rays_gives_their_pictures() {
    let scene = cloud(15, 400, 0, 0.02..0.3);
    let cameras = [outside(pinhole()), inside(pinhole())];
    let listed = |[origin, direction]: [DVec3; 2]| Ray { origin: origin.into(), direction: (3.0 * direction).into() };
    let mut list: Vec<_> = cameras.iter().flat_map(rays).map(listed).collect();
    with_gpu("", |gpu| {
        let mut renderer = Renderer::new(gpu, &scene, Settings::default()).unwrap();
        for model in models() {
            let settings = Settings::default().with_transmittance(model);
            renderer.set_settings(settings).unwrap();
            let traced = renderer.trace_rays(&list, BACKGROUND).unwrap();
            let found =
                traced.iter().flat_map(|ray| [&ray.colour[..], &[ray.alpha, ray.depth]].concat()).map(f64::from);
            let pixels = cameras
                .iter()
                .flat_map(|camera| reference::render(&reference::parameters(&scene), camera, &settings, BACKGROUND));
            let decibels = psnr(
                found,
                pixels.flat_map(|pixel| [&pixel.colour.to_array()[..], &[pixel.alpha, pixel.depth]].concat()),
            );
            assert!(decibels >= 45.0, "{decibels} dB under {model}");
        }
        assert_eq!(renderer.trace_rays(&[], BACKGROUND).unwrap(), []);
        list[7].direction = [0.0; 3];
        assert!(renderer.trace_rays(&list, BACKGROUND).unwrap_err().to_string().contains("ray 7"));
    });
}
