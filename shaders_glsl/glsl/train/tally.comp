#version 460
// Adds one step to each splat's tally: the pull on its centre, the pixels that it filled, the views that saw it,
// and the updates that it has had. From that it sets the pace of the splat's next update.
#include "lib/prelude.glsl"
#include "lib/splat.glsl"

void main() {
    args = arguments;
    uint index = invocation_index();
    if (index >= args.count) return;
    vec2 usage = uintBitsToFloat(load_pair(args.usage, index));
    bool seen = usage.x > 0.0;
    if (!seen && args.seen_only != 0) {
        store(args.paces, index, vec4(0));
        return;
    }
    vec4 added = vec4(0, 0, 0, 1);
    if (seen) {
        float pull = args.absolute_pull != 0 ? usage.y : length(load(args.gradients, index * ROW_QUADS).xyz);
        added.xyz = vec3(pull < FAR ? pull : 0.0, usage.x, 1);
    }
    vec4 tally = load(args.tallies, index) + added;
    store(args.tallies, index, tally);

    // Splats are born and seen at different times, so each corrects Adam's bias by its own count of updates.
    vec2 correction = 1.0 / (1.0 - pow(args.decay, vec2(tally.w)));
    float size = dot(load(args.rows, index * ROW_QUADS + 1).xyz, vec3(1.0 / 3.0));
    store(args.paces, index, vec4(correction, dot(args.centre_rate, vec2(1, size)), seen));
}
