#version 460
// Fits each chunk's box to its splats, or else grows the boxes around the splats that were seen, and so have moved.
#include "lib/prelude.glsl"
#include "lib/splat.glsl"
#include "lib/proxy.glsl"
#include "lib/box.glsl"

Box splat_box(uint index) {
    Splat splat = load_splat(args.rows, index);
    vec3 half_size = half_sides(proxy_shape(splat, args.threshold));
    return Box(splat.centre - half_size, splat.centre + half_size);
}

void run() {
    uint turn = invocation_index();
    if (STAGE == SEEN_SPLATS) {
        if (turn >= args.seen.at[0]) return;
        uint index = args.seen.at[1 + turn];
        grow_box(args.bounds, args.chunk_of.at[index], splat_box(index));
        return;
    }
    if (turn * CHUNK >= args.count) return;
    Box all = EMPTY_BOX;
    for (uint i = turn * CHUNK; i < min((turn + 1) * CHUNK, args.count); i++) {
        Box box = splat_box(args.order.at[i]);
        all = Box(min(all.low, box.low), max(all.high, box.high));
    }
    store_box(args.bounds, turn, all);
}
