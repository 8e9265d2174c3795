// Cells of the image whose rays are traced together, and so are skipped together once all have ended.

// The binary logarithms of a cell's width and height: a cluster on a CPU driver, and a workgroup on a GPU.
#ifdef VECTORISED
const uvec2 CELL_SHIFT = uvec2(2, 1);
#else
const uvec2 CELL_SHIFT = uvec2(3, 3);
#endif

// The open cells above and to the left of a corner.
uint open_before(uint x, uint y) { return args.cells.sums.at[y * (args.cells.size.x + 1) + x]; }

// Whether a ray may still be under way in these pixel columns and rows, each given by its first and last.
bool any_open(uvec2 columns, uvec2 rows) {
    uvec2 x = (columns >> CELL_SHIFT.x) + uvec2(0, 1), y = (rows >> CELL_SHIFT.y) + uvec2(0, 1);
    return open_before(x.y, y.y) + open_before(x.x, y.x) != open_before(x.x, y.y) + open_before(x.y, y.x);
}
