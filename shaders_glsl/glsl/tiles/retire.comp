#version 460
// Takes out of the pool the splats of earlier slabs that no ray will hit any more.
#include "lib/prelude.glsl"
#include "lib/footprint.glsl"
#include "tiles/cells.glsl"

void run() {
    uint place = invocation_index();
    if (place >= args.pool.slab.at[SLAB_CARRIED]) return;
    uvec2 extent = load_pair(args.pool.extents, place);
    if (extent.x == NONE) return;
    uvec2 reach = load_pair(args.pool.reaches, place);
    // Depths are not negative, so their bits order them.
    bool passed = reach.x < args.pool.slab.at[SLAB_NEAR];
    if (passed || !any_open(unpack_range(reach.y), unpack_range(extent.y))) store_pair(args.pool.extents, place, uvec2(NONE, 0));
}
