#version 460
// Moves each pixel's mean to the pixel's middle, along the slope that its neighbours show. Unevenly spread samples
// would otherwise stipple every gradient.
#include "lib/prelude.glsl"
#include "film/grid.glsl"
#include "film/sample.glsl"

struct Mean {
    vec3 colour;
    vec2 place;
};

Mean load_mean(ivec2 pixel) {
    pixel = clamped(pixel, args.size);
    uvec2 pair = load_pair(Pairs(args.tallies), 2 * index_of(pixel, args.size));
    return Mean(unpack_rgb(pair.x), vec2(pixel) + unpack_offset(pair.y));
}

uvec2 extent() { return args.size; }

void visit(ivec2 pixel) {
    if (has_overflowed()) return;
    Mean mean = load_mean(pixel);
    vec3 colour = mean.colour;
    [[unroll]] for (int axis = 0; axis < 2; axis++) {
        ivec2 step = ivec2(1 - axis, axis);
        Mean before = load_mean(pixel - step), after = load_mean(pixel + step);
        vec3 slope = (after.colour - before.colour) / max(after.place[axis] - before.place[axis], 1.0);
        colour += slope * (float(pixel[axis]) - mean.place[axis]);
    }
    store(args.picture, index_of(pixel, args.size), vec4(clamp(colour, 0.0, 1.0), 1));
}
