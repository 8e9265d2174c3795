#version 460
// Makes a photograph the target of the loss: over the background, and averaged over blocks of `shrink` pixels.
#include "lib/prelude.glsl"

void main() {
    args = arguments;
    uint index = invocation_index();
    if (index >= args.size.x * args.size.y) return;
    uint row = index / args.size.x;
    uint corner = (row * args.photo_width + index - row * args.size.x) * args.shrink;
    vec4 sum = vec4(0);
    float weight = 1.0;
    for (uint y = 0; y < args.shrink; y++) {
        for (uint x = 0; x < args.shrink; x++) {
            uint at = corner + y * args.photo_width + x;
            uvec2 pixel = load_pair(args.photo, at);
            sum += vec4(unpackUnorm2x16(pixel.x), unpackUnorm2x16(pixel.y));
            if (args.masked != 0 && (args.mask.at[at / 4] >> at % 4 * 8 & 0xff) == 0) weight = 0.0;
        }
    }
    sum /= float(args.shrink * args.shrink);
    store(args.target, index, vec4(sum.rgb + (1.0 - sum.a) * args.background, weight));
}
