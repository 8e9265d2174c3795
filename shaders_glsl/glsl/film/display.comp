#version 460
// Turns some columns of a picture into opaque 8-bit RGBA.
#include "lib/prelude.glsl"

void run() {
    uint width = args.columns.y - args.columns.x;
    uint row = invocation_index() / width;
    if (row >= args.size.y) return;
    uint index = row * args.size.x + args.columns.x + invocation_index() - row * width;
    args.pixels.at[index] = packUnorm4x8(load(args.picture, index));
}
