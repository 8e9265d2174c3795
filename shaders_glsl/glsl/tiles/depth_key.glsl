// Depths as the sort takes them: the leading bits of their floats, rounded down, from a least depth on.

const uint KEY_SHIFT = 23 - OCTAVE_BITS;

uint depth_key(float depth) {
    int steps = (floatBitsToInt(max(depth, 0.0)) - floatBitsToInt(args.camera.least_key_depth)) >> KEY_SHIFT;
    return is_below(depth, FAR) ? clamp(steps, 0, (1 << DEPTH_BITS) - 1) : 0;
}

float key_depth(uint key) {
    return key == 0 ? 0.0 : uintBitsToFloat(floatBitsToUint(args.camera.least_key_depth) + (key << KEY_SHIFT));
}
