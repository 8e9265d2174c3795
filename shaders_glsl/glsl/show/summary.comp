#version 460
// Copies the depth and counts of an even grid of pixels: few enough to read back in every frame.
#include "lib/prelude.glsl"

void run() {
    uint index = invocation_index();
    if (index >= args.grid.x * args.grid.y) return;
    uvec2 pixel = (2 * uvec2(index % args.grid.x, index / args.grid.x) + 1) * args.size / (2 * args.grid);
    store(args.picked, index, load(args.counts, pixel.y * args.size.x + pixel.x));
}
