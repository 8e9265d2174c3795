// A cluster is eight lanes of a subgroup that share their values, or one invocation where there are no shuffles.
// All lanes of a cluster must reach these functions together.

#if defined(VECTORISED) && !defined(RAY_STAGE)
uint local_index() { return gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID; }
#elif !defined(RAY_STAGE)
uint local_index() { return gl_LocalInvocationIndex; }
#endif

#ifdef SHUFFLES
const uint CLUSTER = 8;

uint cluster_lane() { return gl_SubgroupInvocationID % CLUSTER; }

#define from_lane(value, lane) subgroupShuffle(value, (gl_SubgroupInvocationID & ~(CLUSTER - 1)) | (lane))

// Three shuffles: lavapipe's own reductions and votes loop over the lanes.
float cluster_max(float value) {
    [[unroll]] for (uint step = 1; step < CLUSTER; step *= 2) value = max(value, subgroupShuffleXor(value, step));
    return value;
}
#else
const uint CLUSTER = 1;

float cluster_max(float value) { return value; }
#endif
