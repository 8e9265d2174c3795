#version 460
// Gives places in the pool to the slab's chunks, except those behind rays that have ended.
#include "lib/prelude.glsl"
#include "lib/footprint.glsl"
#include "tiles/cells.glsl"

void run() {
    Words slab = args.pool.slab;
    uint turn = invocation_index();
    if (turn >= slab.at[SLAB_CHUNKS]) return;
    uint chunk = load_pair(args.sorted, slab.at[SLAB_FIRST_CHUNK] + turn).x;
    uvec2 rectangle = load_pair(args.rectangles, chunk);
    if (args.number > 0 && !any_open(unpack_range(rectangle.x), unpack_range(rectangle.y))) return;
    args.pool.chunks.at[atomicAdd(slab.at[SLAB_POOLED], CHUNK) / CHUNK] = chunk;
    atomicAdd(slab.at[SLAB_ADDED], CHUNK);
}
