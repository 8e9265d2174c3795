// The sums over the kept samples that land near a pixel, in a quad. They are integers, so that their order does not
// matter. The weight has a word to itself, and thereby tells if the other sums have outgrown their 16 bits.

// A weight of one.
const float TALLY_UNIT = 2048.0;

struct Tally {
    float weight;
    vec3 colour;
    vec2 offset; // From the pixel's middle to the samples, from -1 to 1.
};

uvec4 pack_tally(int weight, vec3 colour, vec2 offset) {
    uvec3 c = uvec3(rounded(float(weight) * colour));
    uvec2 o = uvec2(rounded(float(weight) * (0.5 + 0.5 * offset)));
    return uvec4(weight, c.r | c.g << 16, c.b | o.x << 16, o.y);
}

// The weight, with the means of the rest. So many samples that the sums overflow count as none.
Tally unpack_tally(uvec4 sums) {
    if (sums.x == 0 || sums.x > 0xffff) return Tally(0.0, vec3(0), vec2(0));
    float weight = float(int(sums.x));
    vec3 colour = vec3(ivec3(sums.y & 0xffff, sums.y >> 16, sums.z & 0xffff)) / weight;
    return Tally(weight / TALLY_UNIT, colour, 2.0 * vec2(ivec2(sums.z >> 16, sums.w)) / weight - 1.0);
}
