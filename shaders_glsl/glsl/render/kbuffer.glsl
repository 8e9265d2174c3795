// The K nearest hits behind a cursor, ordered by depth and then by index.

// A hit's place in that order. Depths are not negative, so their bits order them.
#ifdef VECTORISED
#define Key int64_t
Key make_key(float t, uint splat) { return packInt2x32(ivec2(splat, floatBitsToInt(t))); }
ivec2 key_words(Key key) { return unpackInt2x32(key); }
bool precedes(Key a, Key b) { return a < b; }
#else
#define Key ivec2
Key make_key(float t, uint splat) { return ivec2(splat, floatBitsToInt(t)); }
ivec2 key_words(Key key) { return key; }
bool precedes(Key a, Key b) { return a.y < b.y + int(uint(a.x) < uint(b.x)); }
#endif
float key_t(Key key) { return intBitsToFloat(key_words(key).y); }
uint key_splat(Key key) { return uint(key_words(key).x); }

Key slot_key[K];
float slot_alpha[K];

// The last composited hit. Depths stay on the original ray: from a moved origin, rounding could repeat a hit.
Key cursor;

// The search may skip whatever lies deeper. It only shrinks during a pass.
float bound;

uint candidates = 0;

void clear_kbuffer(bool searching) {
    bound = searching ? FAR : -1.0;
    [[unroll]] for (uint i = 0; i < K; i++) {
        slot_key[i] = make_key(FAR, NONE);
        slot_alpha[i] = 0.0;
    }
}

void insert(Key key, float alpha) {
    bool before_this = precedes(key, slot_key[K - 1]);
    [[unroll]] for (uint turn = 1; turn < K; turn++) {
        uint i = K - turn;
        bool before_previous = precedes(key, slot_key[i - 1]);
        slot_key[i] = before_previous ? slot_key[i - 1] : before_this ? key : slot_key[i];
        slot_alpha[i] = before_previous ? slot_alpha[i - 1] : before_this ? alpha : slot_alpha[i];
        before_this = before_previous;
    }
    slot_key[0] = before_this ? key : slot_key[0];
    slot_alpha[0] = before_this ? alpha : slot_alpha[0];
}

// Tests a candidate, and buffers it if it is a hit between the cursor and the bound.
bool offer(Ray ray, uint splat, View view) {
    Peak peak = find_peak(view, ray);
    Key key = make_key(peak.t, splat);
    bool hit = all(bvec3(peak.squared_distance <= view.reach, peak.t <= bound, precedes(cursor, key)));
#ifdef RAY_QUERIES
    // Traversal may report a proxy twice.
    [[unroll]] for (uint i = 0; i < K; i++) hit = all(bvec2(hit, key_splat(slot_key[i]) != splat));
#endif
    if (hit) insert(key, min(peak_alpha(view, peak), args.blend.alpha_max));
    return hit;
}

// Pulls the bound in to the K-th hit, or to the hit at which the buffered ones would already end the ray.
// It is only a guess: if the ray does not end there after all, the next pass resumes from the cursor.
void tighten_bound(Medium medium) {
    Key ending = slot_key[K - 1];
    bool ended = false;
    [[unroll]] for (uint i = 0; i + 1 < K; i++) {
        medium = pass_hit(medium, slot_alpha[i], hit_weight(medium, slot_alpha[i]).x);
        bool ends = medium.remaining <= args.blend.min_transmittance;
        ending = all(bvec2(ends, !ended)) ? slot_key[i] : ending;
        ended = any(bvec2(ended, ends));
    }
    bound = min(bound, key_t(ending));
}
