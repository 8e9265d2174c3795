// Adding a hit's terms to the sums of its splat. All lanes of a cluster must call `accumulate` together.

const uint TERMS = 16;

// Most hits find their splat marked already, and need no atomic.
void mark_seen(uint splat) {
    uint bit = 1u << splat % 32;
    if ((args.marks.at[splat / 32] & bit) == 0) atomicOr(args.marks.at[splat / 32], bit);
}

void add(uint at, float value) {
#ifdef FLOAT_ATOMICS
    atomicAdd(args.sums.at[at], value);
#else
    // Take the sum out, add to it, and put it back; whatever that displaces is added next. In a loop of
    // compare-and-swap only one contender wins each round, which on a large splat could outlast a watchdog.
    Words bits = Words(args.sums);
    while (floatBitsToUint(value) << 1 != 0) {
        value += uintBitsToFloat(atomicExchange(bits.at[at], 0));
        value = uintBitsToFloat(atomicExchange(bits.at[at], floatBitsToUint(value)));
    }
#endif
}

#ifdef SHUFFLES
void add_pair(uint splat, vec2 pair) {
#ifdef OWN_SUMS
    // An atomic costs a CPU driver more than the rest of a hit's work, so there each workgroup, of one cluster, has a
    // table of its own. A word is then only ever touched by one invocation.
    uint at = (workgroup_index() * args.splats + splat) * CLUSTER + cluster_lane();
    store_pair(Pairs(args.sums), at, floatBitsToUint(uintBitsToFloat(load_pair(Pairs(args.sums), at)) + pair));
#else
    add(TERMS * splat + 2 * cluster_lane(), pair.x);
    add(TERMS * splat + 2 * cluster_lane() + 1, pair.y);
#endif
}

// The terms are transposed, so that each lane holds one pair of each of the cluster's hits. Rays that hit the same
// splat are then summed in registers, and the additions for a splat fall into one cache line.
void accumulate(uint splat, float terms[TERMS]) {
    vec2 pairs[CLUSTER];
    [[unroll]] for (uint i = 0; i < CLUSTER; i++) pairs[i] = vec2(terms[2 * i], terms[2 * i + 1]);
    [[unroll]] for (uint level = 0; level < 3; level++) {
        uint bit = 1 << level;
        bool upper = (cluster_lane() & bit) != 0;
        [[unroll]] for (uint couple = 0; couple < CLUSTER / 2; couple++) {
            uint i = 2 * couple - (couple & (bit - 1));
            vec2 swapped = subgroupShuffleXor(upper ? pairs[i] : pairs[i + bit], bit);
            pairs[i] = upper ? swapped : pairs[i];
            pairs[i + bit] = upper ? pairs[i + bit] : swapped;
        }
    }
    uint splats[CLUSTER];
    [[unroll]] for (uint i = 0; i < CLUSTER; i++) splats[i] = from_lane(splat, i);
    [[unroll]] for (uint i = 0; i < CLUSTER; i++) {
        bool passed_on = false;
        [[unroll]] for (uint j = 0; j < CLUSTER; j++) {
            bool takes = all(bvec3(j > i, !passed_on, splats[j] == splats[i]));
            pairs[j] = takes ? pairs[j] + pairs[i] : pairs[j];
            passed_on = any(bvec2(passed_on, takes));
        }
        if (all(bvec2(!passed_on, splats[i] != NONE))) add_pair(splats[i], pairs[i]);
    }
}
#else
void accumulate(uint splat, float terms[TERMS]) {
    if (splat == NONE) return;
    // The last term is padding.
    [[unroll]] for (uint i = 0; i + 1 < TERMS; i++) add(TERMS * splat + i, terms[i]);
}
#endif
