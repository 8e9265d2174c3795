// On a GPU, registers are scarcest during traversal, so the state that a ray seldom needs is parked in shared memory
// meanwhile. The barriers stop the compiler from keeping that state in registers anyway. Parking more than two quads
// for each ray would make shared memory the limit on the rays in flight. A pipeline has no shared memory.
#if defined(PORTABLE) && defined(RAY_QUERIES)
shared vec4 parked_sum[BLOCK_RAYS];
shared uvec4 parked_rest[BLOCK_RAYS];

void park(Path path) {
    uvec3 medium = floatBitsToUint(vec3(path.medium.tau, path.medium.product, path.medium.remaining));
    parked_sum[local_index()] = path.sum;
    parked_rest[local_index()] = uvec4(medium, path.hits * BLOCK_RAYS + local_index());
    memoryBarrierShared();
}

// Reads the parked medium. `unparked` has the same value, and is only used on devices that do not park.
Medium parked_medium(Medium unparked) {
    vec3 medium = uintBitsToFloat(parked_rest[local_index()].xyz);
    return Medium(medium.x, medium.y, medium.z);
}

// Restores the path, and works out the pixel anew from its lane.
void unpark(inout Path path, inout Pixel pixel) {
    memoryBarrierShared();
    uint word = parked_rest[local_index()].w;
    path = Path(parked_medium(path.medium), parked_sum[local_index()], word / BLOCK_RAYS, path.saturated, path.open);
    pixel = workgroup_pixel(word % BLOCK_RAYS);
}
#else
void park(Path path) {}
Medium parked_medium(Medium unparked) { return unparked; }
void unpark(Path path, Pixel pixel) {}
#endif
