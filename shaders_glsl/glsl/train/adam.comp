#version 460
// Bounded Adam, on one quad of a splat's row. A step that would cross a bound moves halfway to it instead, and
// clears that parameter's moments.
#include "lib/prelude.glsl"
#include "lib/splat.glsl"

const float MIN_OPACITY = 1e-6;
// Beyond this, squares overflow.
const float HUGE = 1e15;

void main() {
    args = arguments;
    uint index = invocation_index(), splat = index / ROW_QUADS, quad = index - splat * ROW_QUADS;
    if (splat >= args.count) return;
    vec4 pace = load(args.paces, splat);
    bool seen = pace.w != 0.0;
    if (!seen && args.seen_only != 0) return;

    vec4 value = load(args.rows, index), gradient = load(args.gradients, index);
    // Comparisons with a NaN are false, so this also keeps out what is not a number.
    gradient = mix(vec4(0), gradient, lessThan(abs(gradient), vec4(seen ? HUGE : 0.0)));
    vec4 mean = mix(gradient, load(args.means, index), args.decay.x);
    vec4 variance = mix(gradient * gradient, load(args.variances, index), args.decay.y);

    vec4 rate = vec4(args.sh_rate), low = vec4(-HUGE), high = vec4(HUGE);
    if (quad == 0) {
        rate = vec4(pace.zzz, args.opacity_rate);
        low.w = MIN_OPACITY;
        high.w = 1.0 - MIN_OPACITY;
    } else if (quad == 1) {
        rate = vec4(args.scale_rate.x + args.scale_rate.y * value.xyz, 0);
        low.xyz = vec3(args.min_scale);
    } else if (quad == 2) {
        rate = vec4(args.rotation_rate);
    } else if (quad == GEOMETRY_QUADS) {
        rate.xyz = vec3(args.colour_rate);
    }
    vec4 moved = value - rate * mean * pace.x / (sqrt(variance * pace.y) + 1e-15);
    vec4 bounded = clamp(moved, min(low, value), max(high, value));
    bvec4 crossed = notEqual(moved, bounded);
    moved = mix(moved, 0.5 * (value + bounded), crossed);
    if (quad == 2) moved = dot(moved, moved) > 1e-6 ? normalize(moved) : value;

    store(args.rows, index, moved);
    store(args.means, index, mix(mean, vec4(0), crossed));
    store(args.variances, index, mix(variance, vec4(0), crossed));
}
