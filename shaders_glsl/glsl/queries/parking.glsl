// On a GPU, what a ray needs only now and then waits in shared memory while it traverses, when registers are scarcest.
// The barriers keep the compiler from holding on to it all the same. With more than two quads for each ray, shared
// memory would limit the rays in flight instead.
#ifdef PORTABLE
shared vec4 parked_sum[BLOCK_RAYS];
shared uvec4 parked_rest[BLOCK_RAYS];

void park(Path path) {
    uvec3 medium = floatBitsToUint(vec3(path.medium.tau, path.medium.product, path.medium.remaining));
    parked_sum[local_index()] = path.sum;
    parked_rest[local_index()] = uvec4(medium, path.hits * BLOCK_RAYS + local_index());
    memoryBarrierShared();
}

// `own` is the same, and is what other devices use.
Medium parked_medium(Medium own) {
    vec3 medium = uintBitsToFloat(parked_rest[local_index()].xyz);
    return Medium(medium.x, medium.y, medium.z);
}

// The pixel is worked out anew from its lane.
void unpark(inout Path path, inout Pixel pixel) {
    memoryBarrierShared();
    uint word = parked_rest[local_index()].w;
    path = Path(parked_medium(path.medium), parked_sum[local_index()], word / BLOCK_RAYS, path.saturated, path.open);
    pixel = workgroup_pixel(word % BLOCK_RAYS);
}
#else
void park(Path path) {}
Medium parked_medium(Medium own) { return own; }
void unpark(Path path, Pixel pixel) {}
#endif
