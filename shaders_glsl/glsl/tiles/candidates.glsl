// Candidates from the list of the pixel's tile, which is sorted by `ProjectedSplat::nearest`.
// The rays of a cell go through the list together, and each of them loads one entry for all.
#include "tiles/cells.glsl"

// Entries between two updates of the bound.
const uint BATCH = 8;

// Where the tile's list starts and ends.
uvec2 tile_list(Pixel pixel) {
    uvec2 last_pixel = args.camera.size - 1;
    uvec2 tile = min(pixel.position, last_pixel) >> args.tile_shift;
    uint list = tile.y * ((last_pixel.x >> args.tile_shift.x) + 1) + tile.x;
    return uvec2(list == 0 ? 0 : args.list_ends.at[list - 1], args.list_ends.at[list]);
}

// Past the end of the list, this returns a splat that nothing hits.
ProjectedSplat load_entry(uint entry, uint end) {
    ProjectedSplat splat = load_projected(args.frame.projected, args.lists.at[min(entry, end - 1)]);
    if (entry >= end) splat.reach = -1.0;
    return splat;
}

#ifdef VECTORISED
// A load costs a CPU driver many times a shuffle, in shared memory too.
bool cell_any(bool condition) { return cluster_max(float(condition)) > 0.0; }

ProjectedSplat entry_of_lane(ProjectedSplat splat, uint lane) {
    mat3 m = splat.to_unit;
    return ProjectedSplat(
        mat3(from_lane(m[0], lane), from_lane(m[1], lane), from_lane(m[2], lane)),
        from_lane(splat.origin, lane), from_lane(splat.reach, lane), 0.0, FAR, from_lane(splat.index, lane));
}

// The first entries that all rays of the cell have left behind for good are dropped from `list`.
void find_candidates(Ray ray, inout uvec2 list, Medium medium) {
    float passed = -cluster_max(search.bound < 0.0 ? -FAR : -key_t(search.cursor));
    while (passed > 0.0 && list.x < list.y && cluster_max(load_entry(list.x + cluster_lane(), list.y).farthest) < passed) list.x += CLUSTER;
    for (uint next = list.x; next < list.y; next += CLUSTER) {
        ProjectedSplat entry = load_entry(next + cluster_lane(), list.y);
        float nearest = from_lane(entry.nearest, 0);
        if (nearest > cluster_max(search.bound)) break;
        uint count = min(CLUSTER, list.y - next);
        if (nearest <= search.bound) search.candidates += count;
        // Unrolled, this loop outgrows the processor's cache of decoded instructions, and takes a third longer.
        [[dont_unroll]] for (uint lane = 0; lane < count; lane++) offer(ray, entry_of_lane(entry, lane));
        tighten_bound(medium);
    }
}
#else
shared ProjectedSplat entries[BLOCK_RAYS];
shared uint votes;

// Whether the condition holds for any ray of the cell. The whole workgroup must call this together, since it is also a
// barrier.
bool cell_any(bool condition) {
    if (local_index() == 0) votes = 0;
    barrier();
    if (condition) atomicOr(votes, 1);
    barrier();
    bool result = votes != 0;
    barrier();
    return result;
}

// A further pass tests only the entries that reach beyond its cursor. The first batches that all rays of the cell have
// left behind for good are dropped from `list`.
void find_candidates(Ray ray, inout uvec2 list, Medium medium) {
    bool searching = search.bound >= 0.0;
    bool has_tested = false;
    for (uint next = list.x; next < list.y; next += BLOCK_RAYS) {
        entries[local_index()] = load_entry(next + local_index(), list.y);
        barrier();
        uint count = min(BLOCK_RAYS, list.y - next);
        for (uint i = 0; i < count && searching; i++) {
            if (entries[i].farthest < key_t(search.cursor)) continue;
            has_tested = true;
            searching = entries[i].nearest <= search.bound;
            search.candidates += uint(searching);
            offer(ray, entries[i]);
            if (search.candidates % BATCH == 0) tighten_bound(medium);
        }
        if (!cell_any(searching)) break;
        if (next == list.x && !cell_any(has_tested)) list.x += BLOCK_RAYS;
    }
}
#endif
