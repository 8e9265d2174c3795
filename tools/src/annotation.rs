//! Drawing egui's lines and text into a picture, without a window.

use egui::{
    Color32, ColorImage, Context, Painter, Pos2, RawInput, Rect,
    epaint::{Primitive, Vertex},
    pos2,
};
use glam::{Vec2, Vec3, Vec4};
use nexsplat_scenes::pictures::picture::Picture;

/// Lets `paint` draw over the picture. Its lengths are in points, of which each is `scale` pixels.
pub fn annotate(picture: &mut Picture, scale: f32, mut paint: impl FnMut(&Painter)) {
    let context = Context::default();
    let corner = pos2(picture.width() as f32, picture.height() as f32) / scale;
    let mut input = RawInput { screen_rect: Some(Rect::from_min_max(Pos2::ZERO, corner)), ..RawInput::default() };
    input.viewports.entry(input.viewport_id).or_default().native_pixels_per_point = Some(scale);
    let mut output = context.run_ui(input, |ui| paint(ui.painter()));
    output.textures_delta.clear();
    let atlas = context.fonts(|fonts| fonts.image());
    for clipped in context.tessellate(output.shapes, scale) {
        let Primitive::Mesh(mesh) = clipped.primitive else { continue };
        for triangle in mesh.triangles() {
            fill(picture, triangle.map(|index| mesh.vertices[index as usize]), scale, &atlas);
        }
    }
}

fn fill(picture: &mut Picture, vertices: [Vertex; 3], scale: f32, atlas: &ColorImage) {
    // Pixels are sampled a little off their middles, so that none lies on the edge that two triangles share.
    const SAMPLE: Vec2 = Vec2::new(0.5013, 0.5007);
    let channels = |colour: Color32| Vec4::from(colour.to_array().map(f32::from)) / 255.0;
    let [a, b, c] = vertices.map(|vertex| scale * Vec2::new(vertex.pos.x, vertex.pos.y));
    let low = a.min(b).min(c).as_uvec2();
    let high = a.max(b).max(c).ceil().as_uvec2().min(picture.dimensions().into());
    for (x, y) in (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (x, y))) {
        let point = Vec2::new(x as f32, y as f32) + SAMPLE;
        let weights =
            [(b, c), (c, a), (a, b)].map(|(from, to)| (to - from).perp_dot(point - from) / (b - a).perp_dot(c - a));
        if !weights.iter().all(|weight| (0.0..=1.0).contains(weight)) {
            continue;
        }
        let weighted = || vertices.iter().zip(weights);
        let place: Vec2 = weighted().map(|(vertex, weight)| weight * Vec2::new(vertex.uv.x, vertex.uv.y)).sum();
        let colour: Vec4 = weighted().map(|(vertex, weight)| weight * channels(vertex.color)).sum();
        let [column, row] =
            [0, 1].map(|axis| ((place[axis] * atlas.size[axis] as f32) as usize).min(atlas.size[axis] - 1));
        // egui's colours are premultiplied by their alpha.
        let colour = colour * channels(atlas[(column, row)]);
        let pixel = picture.get_pixel_mut(x, y);
        let blended = 255.0 * colour.truncate() + (1.0 - colour.w) * Vec3::from(pixel.0.map(f32::from));
        pixel.0 = blended.round().to_array().map(|value| value as u8);
    }
}
