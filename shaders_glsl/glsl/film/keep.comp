#version 460
// Keeps a frame's samples for later frames, and notes around each what is nearest there.
#include "lib/prelude.glsl"
#include "film/grid.glsl"
#include "film/sample.glsl"

uvec2 extent() { return args.grid.size; }

void visit(ivec2 ray) {
    float front = 0.0;
    [[unroll]] for (int i = 0; i < 9; i++) {
        ivec2 neighbour = clamped(ray + ivec2(i % 3, i / 3) - 1, args.grid.size);
        front = max(front, unpack_sample(load_pair(args.fresh, index_of(neighbour, args.grid.size))).nearness);
    }
    uint index = index_of(ray, args.grid.size);
    args.fronts.at[index] = front;

    uvec2 pair = load_pair(args.fresh, index);
    // A plain background shows no motion of its own. Beside a silhouette it must move with that, or it would eat into
    // it, and elsewhere it has nothing to add.
    if (unpack_sample(pair).nearness == 0.0 && PANORAMA_BEHIND == 0) {
        pair.y = front > 0.0 ? floatBitsToUint(front) : VOID;
    }
    if (has_overflowed()) pair.y = VOID;
    store_pair(args.kept, index, pair);
}
