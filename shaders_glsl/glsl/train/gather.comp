#version 460
// Copies the leading quads of chosen rows from one table to another.
#include "lib/prelude.glsl"

void main() {
    args = arguments;
    uint row = invocation_index();
    if (row >= args.count) return;
    uint pick = args.picks.at[row];
    for (uint quad = 0; quad < args.quads; quad++) {
        vec4 value = vec4(0);
        if (pick != NONE) value = load(args.source, pick * args.source_quads + quad);
        store(args.gathered, row * args.gathered_quads + quad, value);
    }
}
