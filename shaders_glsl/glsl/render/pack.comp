#version 460
// Rounds an image to opaque 8-bit RGBA, for the screen.
#include "lib/prelude.glsl"

void main() {
    args = arguments;
    uint index = invocation_index();
    if (index < args.count) args.packed.at[index] = packUnorm4x8(vec4(load(args.image, index).rgb, 1));
}
