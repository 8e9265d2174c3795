#version 460
// On a GPU: turns each part's count of each bin into the place where its share starts, in one dispatch.
//
// The counters are a table with a row for each part of a segment, and a column for each bin of each segment. It is
// summed column by column. A workgroup takes a run of columns, and each of its invocations some rows of one column.
// Counting has already summed each run, so no workgroup waits for another.
#include "lib/prelude.glsl"

// For each invocation: its share of the runs before this one, and its own counters.
shared uvec2 sums[SHARED_WORKGROUP];

// Sums both values over the invocations up to the one at `place`.
void sum_up_to(uint place, uvec2 own) {
    sums[place] = own;
    for (uint step = 1; step < SHARED_WORKGROUP; step *= 2) {
        barrier();
        if (place >= step) own = uvec2(saturating_sum(own.x, sums[place - step].x), own.y + sums[place - step].y);
        barrier();
        sums[place] = own;
    }
    barrier();
}

void run() {
    uint run = workgroup_index(), lane = gl_LocalInvocationIndex;
    uint columns = args.segments * args.bins, width = 1 << args.run_bits;
    if (run * width >= columns) return;
    uint column = run * width + lane % width, shares = SHARED_WORKGROUP / width, share = lane / width;
    uint rows = column < columns ? 1 << args.part_bits : 0, height = (rows + shares - 1) / shares;
    uint first = min(share * height, rows), end = min(first + height, rows);

    uvec2 own = uvec2(0);
    for (uint i = lane; i < run; i += SHARED_WORKGROUP) own.x = saturating_sum(own.x, args.run_sums.at[i]);
    for (uint row = first; row < end; row++) own.y += args.counters.at[row * columns + column];
    uint place = lane % width * shares + share;
    sum_up_to(place, own);

    uvec2 totals = sums[SHARED_WORKGROUP - 1];
    uint start = totals.x + sums[place].y - own.y;
    for (uint row = first; row < end; row++) {
        uint count = args.counters.at[row * columns + column];
        args.counters.at[row * columns + column] = start;
        start += count;
    }

    if (lane > 0 || (run + 1) * width < columns || args.capacity == NONE) return;
    uint total = saturating_sum(totals.x, totals.y);
    args.most.at[0] = max(args.most.at[0], total);
    if (total > args.capacity) args.overflow.at[0] = LISTS_OVERFLOWED;
}
