#version 460
// Interpolates one layer of a frame over a picture.
#include "lib/prelude.glsl"
#include "film/grid.glsl"
#include "film/layer.glsl"

vec3 colour_of(ivec2 ray) { return layer_colour(index_of(clamped(ray, args.grid.size), args.grid.size)); }

uvec2 extent() { return args.size; }

void visit(ivec2 pixel) {
    if (has_overflowed()) return;
    vec2 place = on_grid(vec2(pixel));
    ivec2 corner = ivec2(floor(place));
    vec2 part = place - vec2(corner);
    vec3 above = mix(colour_of(corner), colour_of(corner + ivec2(1, 0)), part.x);
    vec3 below = mix(colour_of(corner + ivec2(0, 1)), colour_of(corner + 1), part.x);
    store(args.picture, index_of(pixel, args.size), vec4(mix(above, below, part.y), 1));
}
