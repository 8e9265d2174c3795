#version 460
// The summed-area table of the open cells: a running sum along each row, and then down each column.
#include "lib/prelude.glsl"

void run() {
    uint line = invocation_index(), width = args.size.x + 1, sum = 0;
    if (STAGE == CELLS_ACROSS) {
        if (line >= args.size.y) return;
        args.sums.at[(line + 1) * width] = 0;
        for (uint x = 0; x < args.size.x; x++) {
            sum += args.open.at[line * args.size.x + x];
            args.sums.at[(line + 1) * width + x + 1] = sum;
        }
    } else {
        if (line >= width) return;
        args.sums.at[line] = 0;
        for (uint y = 1; y <= args.size.y; y++) {
            sum += args.sums.at[y * width + line];
            args.sums.at[y * width + line] = sum;
        }
    }
}
