#version 460
// A step of one quad of a splat's SH, at the pace that `shapes.comp` has set.
#include "lib/prelude.glsl"
#include "lib/splat.glsl"
#include "train/adam.glsl"

void run() {
    uint turn = invocation_index() / SH_QUADS, quad = invocation_index() - turn * SH_QUADS;
    if (turn >= stepped_splats()) return;
    uvec4 pace = load_bits(args.paces, turn);
    uint index = pace.w * ROW_QUADS + GEOMETRY_QUADS + quad;
    vec4 gradient = load_gradient(index, (pace.z & 1) != 0);
    float sh_rate = (pace.z & 2) != 0 ? 0.0 : args.sh_rate;
    vec4 rate = vec4(vec3(quad == 0 ? args.colour_rate : sh_rate), sh_rate);
    store(args.rows, index, unbounded_adam(index, uintBitsToFloat(pace.xy), load(args.rows, index), gradient, rate));
}
