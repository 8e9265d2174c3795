// Compositing the buffered hits, and storing each ray's result.
#include "trace/background.glsl"

// Hits that are composited in one turn of a loop. Unrolling is dear in a world, where each hit adds the code of a
// shadow ray, and in a GPU's traversal, where each hit needs registers for its colour.
#if defined(WORLD) || defined(FEW_REGISTERS)
const uint TURN = 1;
#else
const uint TURN = 4;
#endif

struct Path {
    Medium medium;
    vec4 sum; // Colour and depth.
    uint hits;
    bool saturated;
    bool open;
};

// The depth of the last hit that the ray met with more than half of its light left. Once half is gone, that hit is the
// ray's surface. Where registers are scarce, it goes straight to the pixel instead.
float surface_depth = 0.0;
#if defined(FEW_REGISTERS) && !defined(WORLD)
const bool KEEPS_SURFACE = false;
#else
const bool KEEPS_SURFACE = true;
#endif

// The distance along the ray for each unit of a hit's depth.
float stretch = 1.0;

#ifndef WORLD
vec3 hit_colour(uint index) {
#ifdef TILES
    return unpack_colour(load_pair(args.frame.colours, index));
#else
    uint row = in_pages(index);
    return shown_colour(splat_colour(args.frame.rows, row, load(args.frame.rows, row * ROW_QUADS).xyz - args.camera.position), index);
#endif
}
#endif

// Records a hit as two quads. `effect` is its depth, its weight and the transmittance behind it.
void record_hit(uint number, vec4 colour_alpha, vec3 effect) {
    store(Quads(args.frame.record), 2 * number, colour_alpha);
    store(Quads(args.frame.record), 2 * number + 1, vec4(effect, 0));
}

// Whether the ray is the one that its pixel's surface belongs to.
bool seeks_surface = RECORD == RECORD_SURFACE;

// A splat's normal, turned to face the ray. A flat splat gives the normal of its disc, and a round one the direction
// against the ray.
vec3 facing_normal(uint rank, vec3 direction) {
    Splat splat = load_splat(args.frame.rows, in_pages(rank));
    vec3 thinness = min(splat.scale.x, min(splat.scale.y, splat.scale.z)) / splat.scale;
    thinness *= thinness;
    return splat.axes * (-direction * splat.axes * max(thinness * thinness, 1e-12));
}

void store_surface(Pixel pixel, vec3 normal, float distance) {
    store(Quads(args.frame.record), pixel.index, vec4(normalize(normal / largest(abs(normal))), distance));
}

// The first hit that brought the transmittance to one half or less. Until the ray ends, that hit's key is kept in the
// record, where the surface will be stored.
Key surface_hit(Pixel pixel) { return ivec2(load_bits(Quads(args.frame.record), pixel.index).xy); }

void composite_hit(inout Path path, Pixel pixel, Key key, float alpha) {
    search.cursor = key;
    float p = hit_weight(path.medium, alpha).x;
    bool was_clear = path.medium.remaining > 0.5;
    path.saturated = saturates(path.medium, p);
    if (path.saturated) p = path.medium.remaining;
    else path.medium = pass_hit(path.medium, alpha, p);
    vec3 colour = hit_colour(key.y);
    path.sum += p * vec4(colour, stretch * key_t(key));

    if (RECORD == RECORD_SPLATS && path.hits < args.blend.record_depth) {
        args.frame.record.at[pixel.record + path.hits * BLOCK_RAYS] = key.y;
    }
    if (RECORD == RECORD_HITS && path.hits < args.blend.record_depth) {
        record_hit(path.hits, vec4(colour, alpha), vec3(stretch * key_t(key), p, path.saturated ? 0.0 : path.medium.remaining));
    }
    bool is_surface = all(bvec2(was_clear, path.saturated || path.medium.remaining <= 0.5));
    if (KEEPS_SURFACE) surface_depth = was_clear ? key_t(key) : surface_depth;
    else if (is_surface) args.frame.surfaces.at[pixel.index] = key_t(key);
    if (RECORD == RECORD_SURFACE && all(bvec2(seeks_surface, is_surface))) {
        store_bits(Quads(args.frame.record), pixel.index, uvec4(key, 0, 0));
    }
    path.hits++;
    path.open = !any(bvec3(path.saturated, path.medium.remaining <= args.blend.min_transmittance, path.hits == args.blend.max_hits));
}

// Composites the buffered hits up to the bound. True if they were all the hits up to `limit`.
bool composite(inout Path path, Pixel pixel, float limit) {
    bool complete = search.bound >= limit && search.buffered <= K;
    uint count = min(search.buffered, K);
    // Unrolled over all slots, the code would be many times as long. A variable index would put the slots into memory.
    [[dont_unroll]] for (uint first = 0; all(bvec2(path.open, first < count)); first += TURN) {
        Key keys[TURN];
        float alphas[TURN];
        [[unroll]] for (uint start = 0; start < K; start += TURN) {
            if (start > 0 && start != first) continue;
            [[unroll]] for (uint i = 0; i < TURN; i++) {
                keys[i] = search.keys[min(start + i, K - 1)];
                alphas[i] = search.alphas[min(start + i, K - 1)];
            }
        }
        [[unroll]] for (uint i = 0; i < TURN; i++) {
            // Traversal may report a proxy twice. Its second key equals the cursor.
            if (all(bvec4(path.open, first + i < count, key_t(keys[i]) <= search.bound, precedes(search.cursor, keys[i])))) {
                composite_hit(path, pixel, keys[i], alphas[i]);
            }
        }
        if (key_t(keys[TURN - 1]) > search.bound) break;
    }
    return complete;
}

void store_ended(Path path, Pixel pixel) {
    Medium medium = path.medium;
    float remaining = path.saturated ? 0.0 : medium.remaining, alpha = 1.0 - remaining;
    vec3 direction = vec3(0);
    if (RECORD == RECORD_SURFACE || PANORAMA_BEHIND != 0) direction = camera_ray(pixel.position).direction;
    if (LOOK != TRACED) direction = mat3(args.camera.right, args.camera.down, args.camera.forward) * direction;
    store(args.frame.image, pixel.index, vec4(path.sum.rgb + remaining * background_along(direction), alpha));
    float leaked = path.hits == args.blend.max_hits ? remaining : 0.0;
    store(args.frame.counts, pixel.index, vec4(alpha > 0.0 ? path.sum.w / alpha : 0.0, path.hits, search.candidates, leaked));
    if (KEEPS_SURFACE || remaining > 0.5) args.frame.surfaces.at[pixel.index] = remaining > 0.5 ? FAR : stretch * surface_depth;
    if (RECORD == RECORD_SURFACE && remaining <= 0.5) {
        Key hit = surface_hit(pixel);
        store_surface(pixel, facing_normal(hit.y, direction), stretch * key_t(hit));
    }
    if (RECORD != RECORD_SPLATS) return;
    store(args.frame.endings, pixel.index, vec4(medium.tau, medium.product, medium.remaining, path.saturated));
    if (path.hits > args.blend.record_depth) {
        atomicMax(args.longest.at[0], path.hits);
        atomicOr(args.overflow.at[0], RECORD_OVERFLOWED);
    }
}

// Between two slabs a ray waits in its own pixel, marked by a negative depth.
void store_waiting(Path path, Pixel pixel) {
    store(args.frame.image, pixel.index, path.sum);
    store(args.frame.counts, pixel.index, vec4(-1, path.hits, search.candidates, 0));
    store(args.frame.endings, pixel.index, vec4(path.medium.tau, path.medium.product, path.medium.remaining, surface_depth));
}

void load_waiting(inout Path path, Pixel pixel) {
    vec4 counts = load(args.frame.counts, pixel.index);
    path.open = counts.x < 0.0;
    if (!path.open) return;
    vec4 medium = load(args.frame.endings, pixel.index);
    path.medium = Medium(medium.x, medium.y, medium.z);
    surface_depth = medium.w;
    path.sum = load(args.frame.image, pixel.index);
    path.hits = uint(counts.y);
    search.candidates = uint(counts.z);
}
