#version 460
// Turns some columns of a picture into opaque 8-bit RGBA.
#include "lib/prelude.glsl"
#include "film/places.glsl"

uvec2 extent() { return uvec2(args.columns.y - args.columns.x, args.size.y); }

void visit(ivec2 place) {
    uint index = index_of(place, args.size) + args.columns.x;
    ivec3 bytes = rounded(255.0 * clamp(load(args.picture, index).rgb, 0.0, 1.0));
    args.pixels.at[index] = uint(bytes.r | bytes.g << 8 | bytes.b << 16) | 0xff000000u;
}
