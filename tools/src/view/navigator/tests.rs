use super::*;
use nexsplat_scenes::Camera;

/// Three units before the centre, looking along +z with y down.
fn navigator(mode: Mode) -> Navigator {
    let mut navigator = Navigator::new(Bounds { centre: DVec3::Z * 3.0, radius: 1.0, up: DVec3::NEG_Y }, mode);
    navigator.jump_to(Pose::of(&Camera::pinhole(8, 8, 45.0)));
    navigator
}

#[test]
fn looking_right_and_down_turns_right_and_down_but_never_over_the_pole() {
    let mut navigator = navigator(Mode::Fly);
    navigator.turn(DVec2::new(0.1, 0.1));
    assert!(navigator.pose.forward().x > 0.1 && navigator.pose.forward().y > 0.1);
    navigator.turn(DVec2::new(0.0, 50.0));
    assert!(navigator.pose.forward().y > 0.99 && navigator.pose.forward().z > 0.0);
    assert_eq!(navigator.pose.position, DVec3::ZERO);
}

#[test]
fn orbiting_and_zooming_keep_the_pivot_in_the_middle_and_panning_keeps_it_under_the_pointer() {
    let mut navigator = navigator(Mode::Orbit);
    let pivot = DVec3::new(0.5, -0.2, 2.0);
    navigator.pivot_on(pivot);
    navigator.turn(DVec2::new(0.3, 0.1));
    assert!(
        (navigator.pose.position.distance(pivot) - pivot.length()).abs() < 1e-9 && navigator.pose.position.x < -0.5
    );
    navigator.wheel(3.0);
    assert!(navigator.pose.position.distance(pivot) < 0.7 * pivot.length());
    navigator.pan(DVec2::new(0.1, -0.2));
    assert!(navigator.pose.camera([100, 100]).project(pivot).unwrap().abs_diff_eq(DVec2::new(60.0, 30.0), 1e-6));
}

#[test]
fn distance_flown_depends_on_time_and_not_on_frames() {
    for (mode, frames) in [(Mode::Fly, 1), (Mode::Orbit, 7), (Mode::Fly, 240)] {
        let mut navigator = navigator(mode);
        navigator.press(KeyCode::KeyD);
        (0..frames).for_each(|_| navigator.advance(1.0 / f64::from(frames)));
        navigator.release(KeyCode::KeyD.into());
        (0..frames).for_each(|_| navigator.advance(1.0 / f64::from(frames)));
        assert!(navigator.pose.position.abs_diff_eq(0.6 * DVec3::X, 1e-9) && !navigator.is_moving());
    }
}

#[test]
fn a_key_that_is_pressed_and_released_within_one_frame_still_moves() {
    let mut navigator = navigator(Mode::Orbit);
    navigator.press(KeyCode::KeyE);
    navigator.release(KeyCode::KeyE.into());
    navigator.advance(1.0);
    assert!(navigator.pose.position.y < -0.02);
}

#[test]
fn zooming_out_stops_while_the_scene_is_still_to_be_seen() {
    let mut navigator = navigator(Mode::Orbit);
    (0..100).for_each(|_| navigator.wheel(-10.0));
    let top = navigator.pose.camera([100, 100]).project(DVec3::new(0.0, -1.0, 3.0)).unwrap();
    assert!((top.y - 45.0).abs() < 0.1, "{top}");
}

#[test]
fn the_whole_scene_is_in_view_from_aside_and_from_straight_above() {
    for from_above in [false, true] {
        let mut navigator = navigator(Mode::Fly);
        navigator.show_whole(navigator.bounds, from_above);
        navigator.advance(1.0);
        let camera = navigator.pose.camera([100, 100]);
        let sides = [DVec3::X, DVec3::Z].into_iter().flat_map(|axis| [axis, -axis]);
        assert!(sides.into_iter().all(|side| camera.project(navigator.bounds.centre + 0.95 * side).is_some()));
        assert_eq!(navigator.pose.forward().y > 0.999, from_above);
        assert!(navigator.pose.forward().z > 0.0 && navigator.mode == Mode::Orbit);
    }
}
