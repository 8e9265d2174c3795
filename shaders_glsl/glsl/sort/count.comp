#version 460
// Counts the items of each part in each bin. The counters start at zero.
#include "lib/prelude.glsl"
#include "lib/footprint.glsl"
#include "sort/stage.glsl"

void main() {
    args = arguments;
    Part part = invocation_part();
    if (!part.exists) return;
    // A range is counted at its two ends, however long it is. A running sum then fills it in.
    const bool RANGES = STAGE == TILE_ROWS || STAGE == TILE_COLUMNS;
    for (uint i = part.first; i < part.end; i++) {
        uvec2 bins = item_bins(load_item(i));
        if (bins.x < bins.y) {
            args.counters.at[part.counters + bins.x]++;
            if (RANGES && bins.y < args.bins) args.counters.at[part.counters + bins.y]--;
        }
    }
    if (!RANGES) return;
    uint sum = 0;
    for (uint bin = 0; bin < args.bins; bin++) {
        sum += args.counters.at[part.counters + bin];
        args.counters.at[part.counters + bin] = sum;
    }
}
