//! The XML file of cameras that Metashape exports.

use super::{
    collector::{Collector, Described},
    locate::{Finder, entries, has_suffix, only_cloud, tidy_name},
};
use crate::{
    Camera, Error, Result,
    error::{fail, in_file},
    files::read_text,
    lens::Projection,
};
use glam::{DAffine3, DMat3, DMat4, DVec2, DVec3};
use roxmltree::{Document, Node};
use std::path::{Path, PathBuf};

/// `path` itself, or the file in that folder.
pub(super) fn find(path: &Path) -> Option<PathBuf> {
    let has_poses = |text: String| text.contains("<sensors") && text.contains("<cameras");
    let within = || entries(path).filter(|file| has_suffix(file, "xml") && read_text(file).is_ok_and(has_poses)).min();
    if has_suffix(path, "xml") { Some(path.to_owned()) } else { within() }
}

fn child<'a>(node: Node<'a, 'a>, name: &str) -> Option<Node<'a, 'a>> {
    node.children().find(|child| child.has_tag_name(name))
}

/// The one of a list, such as `sensors`, that a camera names by its number.
fn listed<'a>(chunk: Node<'a, 'a>, list: &str, id: Option<&str>) -> Option<Node<'a, 'a>> {
    child(chunk, list)?.children().find(|node| id.is_some() && node.attribute("id") == id)
}

/// Those in the text of a child, if there is one.
fn numbers<const N: usize>(node: Node, name: &str) -> Result<Option<[f64; N]>> {
    let Some(text) = child(node, name).map(|child| child.text().unwrap_or_default()) else { return Ok(None) };
    let parsed: Option<Vec<f64>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
    match parsed.and_then(|values| values.try_into().ok()) {
        None => fail!("<{name}> does not hold {N} number(s)"),
        values => Ok(values),
    }
}

/// From a chunk's or a component's own frame to the one in which Metashape exports its points.
fn placement(node: Node) -> Result<Option<DAffine3>> {
    let Some(transform) = child(node, "transform") else { return Ok(None) };
    let turn =
        numbers(transform, "rotation")?.map_or(DMat3::IDENTITY, |rows| DMat3::from_cols_array(&rows).transpose());
    let ([scale], shift) = (numbers(transform, "scale")?.unwrap_or([1.0]), numbers(transform, "translation")?);
    Ok(Some(DAffine3::from_mat3_translation(turn * scale, shift.map_or(DVec3::ZERO, DVec3::from))))
}

fn lens(sensor: Node) -> Result<Camera> {
    let calibrations = || sensor.children().filter(|node| node.has_tag_name("calibration"));
    let calibration = calibrations().find(|node| node.attribute("class") == Some("adjusted")).or(calibrations().next());
    let resolution = calibration.and_then(|node| child(node, "resolution")).or(child(sensor, "resolution"));
    let [Some(width), Some(height)] = ["width", "height"].map(|side| resolution?.attribute(side)?.parse().ok()) else {
        fail!("its sensor has no resolution");
    };
    let projection = match sensor.attribute("type").unwrap_or("frame") {
        "frame" => Projection::Perspective,
        "fisheye" | "equidistant_fisheye" => Projection::Fisheye,
        "spherical" => return Ok(Camera::panorama(width, height)),
        other => fail!("the sensor type `{other}` is not supported, only frame, fisheye and spherical"),
    };
    let Some(calibration) = calibration else { fail!("its sensor has no calibration") };
    let given = |name: &str| Ok::<_, Error>(numbers(calibration, name)?.map(|[value]| value));
    let get = |name: &str| given(name).map(Option::unwrap_or_default);
    let principal = DVec2::new(get("cx")?, get("cy")?);
    let mut camera = match (given("f")?, given("fx")?) {
        (Some(focal), _) => {
            let centred = Camera::with_focal(width, height, DVec2::new(focal + get("b1")?, focal));
            Camera { principal: centred.principal + principal, ..centred }
        }
        // Before version 1.3, the principal point counted from the corner.
        (None, Some(fx)) => Camera::with_intrinsics(width, height, [fx, given("fy")?.unwrap_or(fx)], principal.into()),
        (None, None) => fail!("its calibration has no <f>"),
    };
    camera.projection = projection;
    camera.distortion.radial = [get("k1")?, get("k2")?, get("k3")?, get("k4")?];
    // OpenCV numbers the two the other way round.
    camera.distortion.tangential = [get("p2")?, get("p1")?];
    Ok(camera)
}

fn add(chunk: Node, node: Node, (file, finder): (&Path, &Finder), found: &mut Collector) -> Result<bool> {
    let name = tidy_name(node.attribute("label").unwrap_or_default());
    let in_view = |error: Error| Error::new(format_args!("view `{name}`: {error}"));
    let Some(rows) = numbers(node, "transform").map_err(in_view)? else { return Ok(false) };
    let component = listed(chunk, "components", node.attribute("component_id")).map(placement).transpose()?.flatten();
    let pose = component.or(placement(chunk)?).unwrap_or_default()
        * DAffine3::from_mat4(DMat4::from_cols_array(&rows).transpose());
    if !pose.is_finite() {
        found.leave_out_lost(file, &name);
        return Ok(true);
    }
    let (position, rotation) = (pose.translation, pose.matrix3 / pose.matrix3.x_axis.length());
    let view = Described { image: finder.image(&name), mask: finder.mask(&name), name, split: None };
    found.add(view, |_| match listed(chunk, "sensors", node.attribute("sensor_id")) {
        Some(sensor) => Ok(Some(Camera { position, rotation, ..lens(sensor)? })),
        None => fail!("its sensor is not in the list of sensors"),
    })?;
    Ok(true)
}

/// Returns the file of the point cloud, if there is one.
pub(super) fn read(file: &Path, found: &mut Collector) -> Result<Option<PathBuf>> {
    let (text, folder) = (read_text(file)?, file.parent().unwrap_or(Path::new("")));
    let (finder, mut unaligned) = (Finder::new(folder), 0);
    in_file(file, || {
        let document = Document::parse(&text).map_err(|error| Error::new(format_args!("unexpected XML: {error}")))?;
        let chunk = document.descendants().find(|node| node.has_tag_name("chunk"));
        let Some((chunk, cameras)) = chunk.and_then(|chunk| Some((chunk, child(chunk, "cameras")?))) else {
            fail!("it has no <chunk> with <cameras>, as Metashape exports them");
        };
        let is_used =
            |node: &Node| node.has_tag_name("camera") && !matches!(node.attribute("enabled"), Some("false" | "0"));
        for camera in cameras.descendants().filter(is_used) {
            unaligned += usize::from(!add(chunk, camera, (file, &finder), found)?);
        }
        Ok(())
    })?;
    if unaligned > 0 {
        found.warnings.push(format!("{}: left out {unaligned} of the views, which are not aligned", file.display()));
    }
    found.note_stray_masks(&finder);
    Ok(only_cloud(folder))
}
