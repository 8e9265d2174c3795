// One stage of a stable radix sort in which an item may fall into a range of bins.
//
// Tile lists take these stages: the digits of the depth key; then the rows of tiles, which turns each splat into
// one span for each row; then, within each row, the columns of each span. The last stage, which has the most
// entries, thus touches each just once.
//
// Each segment of the items is cut into parts, and each part has a counter for each bin. On a GPU a workgroup takes a
// part, and holds its counters in shared memory. On a CPU driver, where atomics and barriers are slow, a single
// invocation takes a part.
#include "lib/footprint.glsl"

struct Part {
    uint first, end;
    uint counters;
    uint limit; // Items with this key or a greater one are left out.
    bool exists;
};

// After an overflow the items are not all there, so every part is empty.
Part own_part() {
    uint parts = args.segments << args.part_bits, index = workgroup_index();
#ifdef VECTORISED
    uint groups = (parts + gl_WorkGroupSize.x - 1) / gl_WorkGroupSize.x;
    index = index < groups ? index * args.group_step % groups * gl_WorkGroupSize.x + gl_LocalInvocationIndex : parts;
#endif
    if (index >= parts) return Part(0, 0, 0, 0, false);
    uint segment = index >> args.part_bits, part = index - (segment << args.part_bits);
    uint counters = (part * args.segments + segment) * args.bins;
    if (args.overflow.at[0] != 0) return Part(0, 0, counters, 0, true);
    uint first = 0, end = args.segment_ends.at[segment], limit = NONE;
    if (STAGE == FIRST_DIGIT) limit = args.segment_ends.at[1];
    if (segment > 0) first = args.segment_ends.at[segment - 1];
    uint size = (end - first + (1 << args.part_bits) - 1) >> args.part_bits;
    first = min(first + part * size, end);
    return Part(first, min(first + size, end), counters, limit, true);
}

// An index, with its key or, in the last stage, its span of tile columns.
uvec2 load_item(uint i) {
    uvec2 pair = load_pair(args.items, i);
    return STAGE == FIRST_DIGIT ? uvec2(i, pair.x) : pair;
}

// The first bin of an item, and the one after its last.
uvec2 item_bins(Part part, uvec2 item) {
    if (STAGE == TILE_COLUMNS) return unpack_range(item.y) + uvec2(0, 1);
    if (STAGE == TILE_ROWS) return (unpack_range(load_pair(args.extents, item.x).y) >> args.tile_shift.y) + uvec2(0, 1);
    uint digit = item.y >> args.digit_shift & (args.bins - 1);
    return uvec2(digit, digit + uint(item.y < part.limit));
}
