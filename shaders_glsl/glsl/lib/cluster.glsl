// A cluster is a few invocations that run in step and share what they load.
// On a CPU driver, where a load costs many times a shuffle, it is eight lanes of a subgroup.
// A GPU broadcasts a load that its lanes share, so there it is one invocation.
// All lanes of a cluster must reach these functions together.

#ifdef VECTORISED
const uint CLUSTER = 8;

uint local_index() { return gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID; }

#define from_lane(value, lane) subgroupShuffle(value, (gl_SubgroupInvocationID & ~(CLUSTER - 1)) | (lane))

// Three shuffles: lavapipe's own reductions and votes loop over the lanes.
float cluster_max(float value) {
    [[unroll]] for (uint step = 1; step < CLUSTER; step *= 2) value = max(value, subgroupShuffleXor(value, step));
    return value;
}
#else
const uint CLUSTER = 1;

uint local_index() { return gl_LocalInvocationIndex; }

#define from_lane(value, lane) (value)

float cluster_max(float value) { return value; }
#endif

uint cluster_lane() { return local_index() % CLUSTER; }
bool cluster_any(bool condition) { return cluster_max(float(condition)) > 0.0; }
