// The K nearest hits behind a cursor, ordered by depth and then by index.

// A hit's place in that order: the bits of its depth, and its splat. Depths are not negative, so their bits order them.
#define Key ivec2
const int LAST_SPLAT = 0x7fffffff;

Key make_key(float t, int splat) { return ivec2(floatBitsToInt(t), splat); }
float key_t(Key key) { return intBitsToFloat(key.x); }
bool precedes(Key a, Key b) { return a.x - int(a.y < b.y) < b.x; }

// Slots are handled in groups of this size, and a group that no lane needs is skipped.
const uint GROUP = 8;

// `unordered` only lets a pass skip the search for the ray's end while the ray cannot have ended. That is not worth
// registers that are scarce, or room in a payload.
#if defined(FEW_REGISTERS) || defined(RAY_STAGE)
const bool KEEPS_UNORDERED = false;
#else
const bool KEEPS_UNORDERED = true;
#endif

// One ray's search for its next hits.
struct Search {
    Key keys[K];
    float alphas[K];
    // The last composited hit. Depths stay on the original ray: from a moved origin, rounding could repeat a hit.
    Key cursor;
    // The depth beyond which the search may skip candidates. It only shrinks during a pass.
    float bound;
    // The medium at the cursor. With KEEPS_UNORDERED, what the ray would have passed, were the hits of this pass
    // composited in the order in which they came.
    Medium medium;
    // How many hits this pass has had, and whether one has come since the bound was last worked out.
    uint buffered;
    bool has_news;
    uint candidates;
};

#ifdef RAY_GENERATION
layout(location = 0) rayPayloadEXT Search search;
#elif defined(RAY_STAGE)
layout(location = 0) rayPayloadInEXT Search search;
#else
Search search;
#endif

// A negative limit takes no hits.
void clear_kbuffer(float limit, Medium medium) {
    search.bound = limit;
    search.medium = medium;
    search.buffered = 0;
    search.has_news = false;
    [[unroll]] for (uint i = 0; i < K; i++) {
        search.keys[i] = make_key(FAR, LAST_SPLAT);
        search.alphas[i] = 0.0;
    }
}

// Candidates come roughly in order, so a hit mostly moves only the last few of the slots in use.
void insert(Key key, float alpha, bool hit) {
    [[unroll]] for (uint group = 0; group < (K + GROUP - 1) / GROUP; group++) {
        uint first = ((K - 1) / GROUP - group) * GROUP, last = min(first + GROUP, K) - 1;
        if (all(bvec3(hit, search.buffered >= first, key.x <= search.keys[last].x))) {
            bool before_this = precedes(key, search.keys[last]);
            [[unroll]] for (uint turn = 0; turn < GROUP; turn++) {
                if (turn > last - first) continue;
                uint i = last - turn, previous = max(i, 1) - 1;
                bool before_previous = all(bvec2(i > 0, precedes(key, search.keys[previous])));
                search.keys[i].x = min(search.keys[i].x, i > 0 ? max(search.keys[previous].x, key.x) : key.x);
                search.keys[i].y = before_previous ? search.keys[previous].y : before_this ? key.y : search.keys[i].y;
                search.alphas[i] = before_previous ? search.alphas[previous] : before_this ? alpha : search.alphas[i];
                before_this = before_previous;
            }
        }
    }
}

// Buffers a peak that lies `within` its splat, if it also lies between the cursor and the bound.
void offer_peak(Key key, float unclamped_alpha, bool within) {
    bool hit = all(bvec3(within, key.x <= floatBitsToInt(search.bound), precedes(search.cursor, key)));
    float alpha = mix(0.0, min(unclamped_alpha, args.blend.alpha_max), hit);
    insert(key, alpha, hit);
    if (KEEPS_UNORDERED) search.medium = pass_hit(search.medium, alpha, hit_weight(search.medium, alpha).x);
    search.buffered += uint(hit);
    search.has_news = any(bvec2(search.has_news, hit));
}

// Tests a candidate, and buffers it if it is a hit.
void offer(Ray ray, ProjectedSplat splat) {
    Peak peak = find_peak(splat, ray);
    offer_peak(make_key(peak.t, int(splat.index)), peak_alpha(splat, peak), is_within(splat, peak));
}

// Pulls the bound in to the K-th hit, or to the hit at which the buffered ones would already end the ray. That end is
// only a guess: if the ray does not end there after all, the next pass resumes from the cursor.
void tighten_bound(Medium medium) {
    search.bound = min(search.bound, key_t(search.keys[K - 1]));
    bool looking = all(bvec2(search.has_news, !KEEPS_UNORDERED || search.medium.remaining <= args.blend.min_transmittance));
    search.has_news = false;
    [[unroll]] for (uint first = 0; first < K; first += GROUP) {
        if (all(bvec2(looking, search.buffered > first))) {
            [[unroll]] for (uint turn = 0; turn < GROUP; turn++) {
                if (first + turn >= K) continue;
                uint i = first + turn;
                medium = pass_hit(medium, search.alphas[i], hit_weight(medium, search.alphas[i]).x);
                bool ends = all(bvec2(looking, medium.remaining <= args.blend.min_transmittance));
                search.bound = ends ? min(search.bound, key_t(search.keys[i])) : search.bound;
                looking = looking != ends;
            }
        }
    }
}
