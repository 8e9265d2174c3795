#version 460
// One level of a reduction of quads: to their sum, or to the least and greatest of the depths that are not zero.
#include "lib/prelude.glsl"

void run() {
    uint index = invocation_index();
    if (index >= args.result_count) return;
    vec4 result = STAGE == SUM ? vec4(0) : vec4(FAR, 0, 0, 0);
    for (uint i = index; i < args.count; i += args.result_count) {
        vec4 value = load(args.values, i);
        if (STAGE == FIRST_DEPTH_RANGE) value.xy = vec2(value.x > 0.0 ? value.x : FAR, value.x);
        if (STAGE == SUM) result += value;
        else result.xy = vec2(min(result.x, value.x), max(result.y, value.y));
    }
    store(args.results, index, result);
}
