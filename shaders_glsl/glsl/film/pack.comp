#version 460
// Turns each ray of a frame into a sample.
#include "lib/prelude.glsl"
#include "film/grid.glsl"
#include "film/sample.glsl"

uvec2 extent() { return args.grid.size; }

void visit(ivec2 ray) {
    uint index = index_of(ray, args.grid.size);
    vec4 colour = load(args.image, index);
    float mean = Floats(args.counts).at[4 * index];
    float surface = args.surfaces.at[index];
    // A ray that keeps most of its light has no surface, and takes the mean depth of its hits.
    float distance = abs(surface) < FAR ? abs(surface) : mean;
    Sample s = Sample(clamp(colour.rgb, 0.0, 1.0), 0.0, 0.0);
    if (distance > 0.0) {
        s.nearness = 1.0 / max(distance, 1e-20);
        s.spread = surface < 0.0 ? GREATEST_SPREAD : abs(1.0 - distance / max(mean, 1e-20));
    }
    store_pair(args.fresh, index, pack_sample(s));
}
