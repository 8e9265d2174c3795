#version 460
// Counts the items of each part in each bin.
#include "lib/prelude.glsl"
#include "sort/stage.glsl"

#ifdef VECTORISED
// The counters start at zero.
void run() {
    Part part = own_part();
    if (part.first == part.end) return;
    // A range is counted at its two ends, however long it is. A running sum then fills it in.
    const bool RANGES = STAGE == TILE_ROWS || STAGE == TILE_COLUMNS;
    for (uint i = part.first; i < part.end; i++) {
        uvec2 bins = item_bins(part, load_item(i));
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
#else
shared uint counts[SHARED_BINS];

// Writes all counters of the part, and adds them to the sums of their runs.
void run() {
    Part part = own_part();
    if (!part.exists) return;
    uint lane = gl_LocalInvocationIndex;
    for (uint bin = lane; bin < args.bins; bin += SHARED_WORKGROUP) counts[bin] = 0;
    barrier();
    for (uint i = part.first + lane; i < part.end; i += SHARED_WORKGROUP) {
        uvec2 bins = item_bins(part, load_item(i));
        for (uint bin = bins.x; bin < bins.y; bin++) atomicAdd(counts[bin], 1);
    }
    barrier();
    for (uint bin = lane; bin < args.bins; bin += SHARED_WORKGROUP) args.counters.at[part.counters + bin] = counts[bin];

    // A run is counted over the bins of all segments, so it may start before this segment and end behind it.
    uint first = part.counters % (args.segments * args.bins), end = first + args.bins;
    for (uint run = (first >> args.run_bits) + lane; run << args.run_bits < end; run += SHARED_WORKGROUP) {
        uint sum = 0;
        for (uint i = max(run << args.run_bits, first); i < min(run + 1 << args.run_bits, end); i++) sum += counts[i - first];
        if (sum > 0) atomicAdd(args.run_sums.at[run], sum);
    }
}
#endif
