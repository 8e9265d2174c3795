// Which pixel an invocation traces, and where its hits are recorded.

const uint BLOCK_RAYS = BLOCK_SIDE * BLOCK_SIDE;

struct Pixel {
    uvec2 position;
    uint index;
    uint record; // Where the record holds its first hit. Later hits follow at steps of BLOCK_RAYS.
    bool in_band; // A dispatch may have a few workgroups too many.
    bool inside;
};

uint block_columns() { return (args.camera.size.x + BLOCK_SIDE - 1) / BLOCK_SIDE; }

// The pixel of one lane, in the block at `column` of the row that the band visits as number `turn`.
Pixel block_pixel(uint turn, uint column, uint lane) {
    uint row = args.band.first_row + turn * args.band.row_step % args.band.rows;
    // Eight lanes in a row cover 4x2 pixels, the smallest tile.
    uvec2 position = uvec2(column, row) * BLOCK_SIDE + uvec2(lane % 4 + (lane & 8) / 2, lane / 4 % 2 + lane / 16 * 2);
    uint block = row * block_columns() + column;
    return Pixel(
        position,
        position.y * args.camera.size.x + position.x,
        block * args.blend.record_depth * BLOCK_RAYS + lane,
        turn < args.band.rows,
        turn < args.band.rows && all(lessThan(position, args.camera.size)));
}

#ifdef RAY_STAGE
// The launch has an invocation for each pixel of the band's blocks.
Pixel invocation_pixel() {
    uvec2 block = gl_LaunchIDEXT.xy / BLOCK_SIDE, place = gl_LaunchIDEXT.xy % BLOCK_SIDE;
    return block_pixel(block.y, block.x, place.x % 4 + place.x / 4 * 8 + place.y % 2 * 4 + place.y / 2 * 16);
}
#else
Pixel workgroup_pixel(uint lane) {
    uint turn = workgroup_index() / block_columns();
    return block_pixel(turn, workgroup_index() - turn * block_columns(), lane);
}

Pixel invocation_pixel() { return workgroup_pixel(local_index()); }
#endif
