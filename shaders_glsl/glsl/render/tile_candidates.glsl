// Candidates from the list of the pixel's tile, which is sorted by `View::nearest`.

// Entries between two updates of the bound.
const uint BATCH = 8;

View view_of_lane(View view, uint lane) {
    mat3 m = view.to_unit;
    return View(
        mat3(from_lane(m[0], lane), from_lane(m[1], lane), from_lane(m[2], lane)),
        from_lane(view.origin, lane), from_lane(view.reach, lane), from_lane(view.nearest, lane));
}

void find_candidates(Ray ray, Pixel pixel, Medium medium) {
    uvec2 last_pixel = args.camera.size - 1;
    uvec2 tile = min(pixel.position, last_pixel) >> args.tile_shift;
    uint list = tile.y * ((last_pixel.x >> args.tile_shift.x) + 1) + tile.x;
    uint first = list == 0 ? 0 : args.list_ends.at[list - 1], end = args.list_ends.at[list];

    for (uint next = first; next < end; next += CLUSTER) {
        uint entry = next + cluster_lane();
        uint splat = args.lists.at[min(entry, end - 1)];
        View view = load_view(args.frame.views, splat);
        if (entry >= end) view.reach = -1.0;

        float nearest = from_lane(view.nearest, 0);
        if (nearest > cluster_max(bound)) break;
        if (nearest <= bound) candidates += min(CLUSTER, end - next);
        [[unroll]] for (uint lane = 0; lane < CLUSTER; lane++) offer(ray, from_lane(splat, lane), view_of_lane(view, lane));
        if ((next + CLUSTER - first) % BATCH == 0) tighten_bound(medium);
    }
    // A full buffer may have dropped hits, and the bound must say so.
    bound = min(bound, key_t(slot_key[K - 1]));
}
