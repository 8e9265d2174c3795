// What is kept of a ray, in one pair.

struct Sample {
    vec3 colour;
    // One over the distance at which the ray met the scene. It is 0 at infinity.
    float nearness;
    // How far the ray's light comes from other depths than that, as a share of its nearness.
    float spread;
};

// The spread of what is seen in a mirror or through glass, which moves in ways that no depth describes.
const float GREATEST_SPREAD = 16.0;
// The second word of a sample that is not to be used again. It is no number, so no other sample has it.
const uint VOID = NONE;

uint pack_rgb(vec3 colour) {
    uvec3 channels = uvec3(rounded(colour * 1023.0));
    return channels.r | channels.g << 10 | channels.b << 20;
}

vec3 unpack_rgb(uint word) { return vec3(ivec3(uvec3(word) >> uvec3(0, 10, 20) & 1023u)) / 1023.0; }

// Offsets of less than 128 pixels. Halves would do, but lavapipe converts them lane by lane.
uint pack_offset(vec2 offset) {
    ivec2 steps = rounded(offset * 256.0);
    return uint(steps.x & 0xffff | steps.y << 16);
}

vec2 unpack_offset(uint word) { return vec2(ivec2(word << 16, word) >> 16) / 256.0; }

// The spread takes the lowest byte of the nearness, as a fourth root.
uvec2 pack_sample(Sample s) {
    uint spread = uint(rounded(255.0 * sqrt(sqrt(min(s.spread / GREATEST_SPREAD, 1.0)))));
    return uvec2(pack_rgb(s.colour), floatBitsToUint(s.nearness) & ~0xffu | spread);
}

Sample unpack_sample(uvec2 pair) {
    float root = float(int(pair.y & 0xffu)) / 255.0;
    root *= root;
    return Sample(unpack_rgb(pair.x), uintBitsToFloat(pair.y & ~0xffu), GREATEST_SPREAD * root * root);
}
