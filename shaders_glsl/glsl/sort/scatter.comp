#version 460
// Writes each item into its bins. The counters hold where each part's share of each bin starts.
#include "lib/prelude.glsl"
#include "lib/footprint.glsl"
#include "sort/stage.glsl"

uint tile_span(Footprint footprint, uint row) {
    uvec2 rows = (uvec2(row, row + 1) << args.tile_shift.y) - uvec2(0, 1);
    ivec2 columns = footprint_columns(footprint, vec2(rows));
    return pack_range(columns.x > columns.y ? columns : columns >> args.tile_shift.x);
}

void main() {
    args = arguments;
    Part part = invocation_part();
    uint next = part.first;
    uvec2 item, bins = uvec2(0);
    Footprint footprint;
    // One loop over items and bins together, so that no lane waits for another's long range.
    while (true) {
        if (bins.x >= bins.y) {
            if (next == part.end) break;
            item = load_item(next++);
            bins = item_bins(item);
            if (STAGE == TILE_ROWS) footprint = load_footprint(args.footprints, item.x);
        }
        if (bins.x < bins.y) {
            uint place = args.counters.at[part.counters + bins.x]++;
            if (STAGE == TILE_COLUMNS) args.sorted.at[place] = item.x;
            else if (STAGE == TILE_ROWS) store_pair(Pairs(args.sorted), place, uvec2(item.x, tile_span(footprint, bins.x)));
            else store_pair(Pairs(args.sorted), place, item);
            bins.x++;
        }
    }
}
