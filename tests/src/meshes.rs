//! glTF files for tests, written from the specification and without the reader's crate.

use serde_json::{Value, json};

/// A square from -1 to 1 in glTF's x and y. Its texture has red and green above, and blue and white below.
/// Gives the document and its buffer.
pub fn textured_square() -> (Value, Vec<u8>) {
    let positions = [[-1.0_f32, 1.0, 0.0], [1.0, 1.0, 0.0], [1.0, -1.0, 0.0], [-1.0, -1.0, 0.0]];
    let coordinates = [[0.0_f32, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let colours = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255_u8; 3]];
    let mut png = std::io::Cursor::new(Vec::new());
    let texture = image::RgbImage::from_fn(16, 16, |x, y| colours[(x / 8 + y / 8 * 2) as usize].into());
    texture.write_to(&mut png, image::ImageFormat::Png).unwrap();
    let parts: [&[u8]; 4] = [
        bytemuck::cast_slice(&positions),
        bytemuck::cast_slice(&coordinates),
        bytemuck::cast_slice(&[0_u16, 2, 1, 0, 3, 2]),
        png.get_ref(),
    ];
    let view = |part: usize| json!({ "buffer": 0, "byteOffset": parts[..part].concat().len(), "byteLength": parts[part].len() });
    let document = json!({
        "asset": { "version": "2.0" }, "scene": 0, "scenes": [{ "nodes": [0] }], "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0, "TEXCOORD_0": 1 }, "indices": 2, "material": 0 }] }],
        "materials": [{ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 }, "metallicFactor": 0 } }],
        "textures": [{ "source": 0 }], "images": [{ "bufferView": 3, "mimeType": "image/png" }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3", "min": [-1, -1, 0], "max": [1, 1, 0] },
            { "bufferView": 1, "componentType": 5126, "count": 4, "type": "VEC2" },
            { "bufferView": 2, "componentType": 5123, "count": 6, "type": "SCALAR" },
        ],
        "bufferViews": [view(0), view(1), view(2), view(3)], "buffers": [{ "byteLength": parts.concat().len() }],
    });
    (document, parts.concat())
}

pub fn glb((document, buffer): (Value, Vec<u8>)) -> Vec<u8> {
    let chunk = |kind: &[u8; 4], mut bytes: Vec<u8>, padding: u8| {
        bytes.resize(bytes.len().next_multiple_of(4), padding);
        [&(bytes.len() as u32).to_le_bytes(), kind, &bytes[..]].concat()
    };
    let chunks = [chunk(b"JSON", document.to_string().into(), b' '), chunk(b"BIN\0", buffer, 0)].concat();
    [b"glTF", &2_u32.to_le_bytes(), &(12 + chunks.len() as u32).to_le_bytes(), &chunks[..]].concat()
}
