// One stage of a stable counting sort in which an item may fall into a range of bins.
//
// Tile lists take these stages: the digits of the depth key; then the rows of tiles, which turns each splat into
// one span for each row; then, within each row, the columns of each span. The last stage, which has the most
// entries, thus touches each just once.
//
// An invocation owns one part of one segment of the items, and its own counter for each bin.
// So nothing is atomic, and the result is the same on every run.

struct Part {
    uint first, end;
    uint counters;
    bool exists;
};

Part invocation_part() {
    uint invocations = args.segments << args.part_bits;
    uint groups = (invocations + gl_WorkGroupSize.x - 1) / gl_WorkGroupSize.x;
    uint index = workgroup_index() * args.group_step % groups * gl_WorkGroupSize.x + gl_LocalInvocationIndex;
    if (index >= invocations || workgroup_index() >= groups) return Part(0, 0, 0, false);
    uint segment = index >> args.part_bits, part = index - (segment << args.part_bits);
    uint first = 0, end = args.splats;
    if (STAGE != FIRST_DIGIT) end = args.segment_ends.at[segment];
    if (segment > 0) first = args.segment_ends.at[segment - 1];
    uint size = (end - first + (1 << args.part_bits) - 1) >> args.part_bits;
    first = min(first + part * size, end);
    return Part(first, min(first + size, end), (part * args.segments + segment) * args.bins, true);
}

// A splat, with its depth key or, in the last stage, its span of tile columns.
uvec2 load_item(uint i) { return STAGE == FIRST_DIGIT ? uvec2(i, load_pair(args.extents, i).x) : load_pair(args.items, i); }

// The first bin of an item, and the one after its last.
uvec2 item_bins(uvec2 item) {
    if (STAGE == TILE_COLUMNS) return unpack_range(item.y) + uvec2(0, 1);
    if (STAGE == TILE_ROWS) return (unpack_range(load_pair(args.extents, item.x).y) >> args.tile_shift.y) + uvec2(0, 1);
    uint digit = item.y >> args.digit_shift & (args.bins - 1);
    return uvec2(digit, digit + uint(item.y != NONE));
}
