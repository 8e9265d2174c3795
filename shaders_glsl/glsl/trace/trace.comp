#version 460
// The forward pass: collects each ray's hits, K at a time, and composites them.
#include "lib/prelude.glsl"
#include "lib/pages.glsl"
#include "lib/cluster.glsl"
#include "lib/camera.glsl"
#include "lib/pixel.glsl"
#include "lib/splat.glsl"
#include "lib/harmonics.glsl"
#include "lib/projected.glsl"
#include "lib/transmittance.glsl"
#include "trace/kbuffer.glsl"
#include "trace/composite.glsl"

#ifdef TILES
#include "tiles/candidates.glsl"

// Takes the rays through one slab. Whatever returns early here does so for a whole cell.
void run() {
    Pixel pixel = invocation_pixel();
    uvec2 cell = pixel.position >> CELL_SHIFT;
    if (!pixel.in_band || any(greaterThanEqual(cell, args.cells.size))) return;
    if ((args.overflow.at[0] & LISTS_OVERFLOWED) != 0) return;
    uint cell_index = cell.y * args.cells.size.x + cell.x;
    bool resumed = args.slab_number > 0;
    if (resumed && args.cells.open.at[cell_index] == 0) return;
    vec2 slab = uintBitsToFloat(load_pair(Pairs(args.slab), SLAB_NEAR / 2));
    uvec2 list = tile_list(pixel);
    if (resumed && list.x == list.y && slab.y < FAR) return;

    Ray ray = camera_ray(pixel.position);
    if (LOOK != TRACED) stretch = length(ray.direction);
    Path path = Path(VACUUM, vec4(0), 0, false, pixel.inside);
    search.candidates = 0;
    if (resumed && pixel.inside) load_waiting(path, pixel);
    bool owned = path.open;
    path.open = path.open && ray.exists;
    search.cursor = make_key(slab.x, LAST_SPLAT);
    bool searching = path.open && list.x < list.y;
    while (cell_any(searching)) {
        clear_kbuffer(searching ? slab.y : -1.0, path.medium);
        find_candidates(ray, list, path.medium);
        bool complete = composite(path, pixel, slab.y);
        searching = all(bvec3(searching, path.open, !complete));
    }

    bool waits = path.open && slab.y < FAR;
    if (waits) store_waiting(path, pixel);
    else if (owned) store_ended(path, pixel);
    bool cell_waits = cell_any(waits);
    if (pixel.position == cell << CELL_SHIFT) args.cells.open.at[cell_index] = uint(cell_waits);
}
#else
#include "structures/parking.glsl"
#ifdef RAY_QUERIES
#include "structures/query.glsl"
#else
#include "structures/pipeline.glsl"
#endif

void run() {
    Pixel pixel = invocation_pixel();
    if (!pixel.inside) return;
    Ray ray = camera_ray(pixel.position);
    Path path = Path(VACUUM, vec4(0), 0, false, ray.exists);
    search.candidates = 0;
    search.cursor = make_key(0.0, LAST_SPLAT);
    while (path.open) {
        clear_kbuffer(FAR, path.medium);
        park(path);
        find_candidates(ray, path.medium);
        unpark(path, pixel);
        if (composite(path, pixel, FAR)) break;
    }
    store_ended(path, pixel);
}
#endif
