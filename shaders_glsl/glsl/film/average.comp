#version 460
// Adds each ray of a frame to the mean of the one pixel that it belongs to.
#include "lib/prelude.glsl"
#include "film/grid.glsl"
#include "film/layer.glsl"

uvec2 extent() { return args.grid.size; }

void visit(ivec2 ray) {
    ivec2 pixel = ivec2(on_picture(vec2(ray)) + 0.5);
    if (!is_inside(pixel, args.size) || has_overflowed()) return;
    uint index = index_of(pixel, args.size);
    vec3 colour = layer_colour(index_of(ray, args.grid.size));
    if (args.earlier > 0) colour = mix(load(args.earlier_means, index).rgb, colour, 1.0 / float(args.earlier + 1));
    if (args.share < 1.0) {
        store(args.means, index, vec4(colour, 1));
        colour = mix(load(args.picture, index).rgb, colour, args.share);
    }
    store(args.picture, index, vec4(colour, 1));
}
