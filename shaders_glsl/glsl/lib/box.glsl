// The box around the splats of a chunk. It is stored as integers that are ordered as its floats are, so that atomic
// minima and maxima can grow it.

struct Box {
    vec3 low, high;
};

const Box EMPTY_BOX = Box(vec3(FAR), vec3(-FAR));

uvec3 to_ordered(vec3 v) { return floatBitsToUint(v) ^ (uvec3(floatBitsToInt(v) >> 31) | 0x80000000u); }
vec3 from_ordered(uvec3 v) { return uintBitsToFloat(v ^ (uvec3(ivec3(~v) >> 31) | 0x80000000u)); }

Box load_box(Pairs boxes, uint chunk) {
    uvec2 a = load_pair(boxes, 3 * chunk), b = load_pair(boxes, 3 * chunk + 1), c = load_pair(boxes, 3 * chunk + 2);
    return Box(from_ordered(uvec3(a, b.x)), from_ordered(uvec3(b.y, c)));
}

void store_box(Pairs boxes, uint chunk, Box box) {
    uvec3 low = to_ordered(box.low), high = to_ordered(box.high);
    store_pair(boxes, 3 * chunk, low.xy);
    store_pair(boxes, 3 * chunk + 1, uvec2(low.z, high.x));
    store_pair(boxes, 3 * chunk + 2, high.yz);
}

void grow_box(Pairs boxes, uint chunk, Box by) {
    Box box = load_box(boxes, chunk);
    if (all(greaterThanEqual(by.low, box.low)) && all(lessThanEqual(by.high, box.high))) return;
    uvec3 low = to_ordered(by.low), high = to_ordered(by.high);
    Words words = Words(boxes);
    [[unroll]] for (uint i = 0; i < 3; i++) {
        if (by.low[i] < box.low[i]) atomicMin(words.at[6 * chunk + i], low[i]);
        if (by.high[i] > box.high[i]) atomicMax(words.at[6 * chunk + 3 + i], high[i]);
    }
}
