#version 460
// Pixels spread evenly over a frame, from which the host fits a photograph's exposure and pose. Each gives three quads:
// the frame's colour and alpha; the target's; and the slope of brightness along x and y, the depth and the pixel's index.
#include "lib/prelude.glsl"

// 2^32 over the golden ratio.
const uint GOLDEN = 0x9e3779b9u;

float brightness(uvec2 pixel) { return dot(load(args.image, pixel.y * args.size.x + pixel.x).rgb, vec3(1.0 / 3.0)); }

void run() {
    uint turn = invocation_index(), index, fraction;
    if (turn >= args.count) return;
    umulExtended(turn * GOLDEN + args.seed, args.size.x * args.size.y, index, fraction);
    uvec2 pixel = uvec2(index % args.size.x, index / args.size.x);
    uvec2 low = max(pixel, 1u) - 1u, high = min(pixel + 1u, args.size - 1u);
    vec2 rise = vec2(
        brightness(uvec2(high.x, pixel.y)) - brightness(uvec2(low.x, pixel.y)),
        brightness(uvec2(pixel.x, high.y)) - brightness(uvec2(pixel.x, low.y)));
    store(args.samples, 3 * turn, load(args.image, index));
    store(args.samples, 3 * turn + 1, load(args.target, index));
    vec3 shape = vec3(rise / vec2(max(high - low, 1u)), load(args.counts, index).x);
    store_bits(args.samples, 3 * turn + 2, uvec4(floatBitsToUint(shape), index));
}
