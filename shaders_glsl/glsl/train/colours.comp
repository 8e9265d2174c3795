#version 460
// A step of one quad of a splat's SH, at the pace that `shapes.comp` has set.
#include "lib/prelude.glsl"
#include "lib/splat.glsl"
#include "train/adam.glsl"

void main() {
    args = arguments;
    uint splat = invocation_index() / SH_QUADS, quad = invocation_index() - splat * SH_QUADS;
    if (splat >= args.count) return;
    vec4 pace = load(args.paces, splat);
    bool seen = pace.w != 0.0;
    if (!seen && args.seen_only != 0) return;

    uint index = splat * ROW_QUADS + GEOMETRY_QUADS + quad;
    vec4 rate = vec4(vec3(quad == 0 ? args.colour_rate : args.sh_rate), args.sh_rate);
    store(args.rows, index, unbounded_adam(index, pace.xy, load(args.rows, index), load_gradient(index, seen), rate));
}
