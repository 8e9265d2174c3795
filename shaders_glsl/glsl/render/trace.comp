#version 460
// The forward pass: collects each ray's hits, K at a time, and composites them.
#include "lib/prelude.glsl"
#include "lib/cluster.glsl"
#include "lib/camera.glsl"
#include "lib/pixel.glsl"
#include "lib/view.glsl"
#include "lib/transmittance.glsl"
#include "render/kbuffer.glsl"
#ifdef TILES
#include "render/tile_candidates.glsl"
#else
#include "render/query_candidates.glsl"
#endif

void main() {
    args = arguments;
    Pixel pixel = invocation_pixel();
    Ray ray = camera_ray(pixel.position);
    bool wanted = pixel.inside;
    if (args.band.fewest_hits > 0) wanted = hits_in_band(pixel) > 0;

    cursor = make_key(0.0, NONE);
    Medium medium = VACUUM;
    vec4 sum = vec4(0); // Colour and depth.
    uint hits = 0;
    bool saturated = false, open = wanted && ray.exists;
    while (cluster_any(open)) {
        clear_kbuffer(open);
        find_candidates(ray, pixel, medium);
        [[unroll]] for (uint i = 0; i < K; i++) {
            float t = key_t(slot_key[i]);
            uint splat = key_splat(slot_key[i]);
            if (all(bvec3(open, t <= bound, splat != NONE))) {
                cursor = slot_key[i];
                float p = hit_weight(medium, slot_alpha[i]).x;
                saturated = saturates(medium, p);
                if (saturated) p = medium.remaining;
                else medium = pass_hit(medium, slot_alpha[i], p);
                sum += p * vec4(load(args.frame.colours, splat).rgb, t);

                if (RECORD == RECORD_SPLATS && hits < args.blend.record_depth) {
                    args.frame.record.at[pixel.record + hits * BLOCK_RAYS] = splat;
                }
                if (RECORD == RECORD_HITS && hits < args.blend.record_depth) {
                    store(args.frame.endings, 2 * hits, vec4(load(args.frame.colours, splat).rgb, slot_alpha[i]));
                    store(args.frame.endings, 2 * hits + 1, vec4(t, p, saturated ? 0.0 : medium.remaining, 0));
                }
                hits++;
                open = !any(bvec3(saturated, medium.remaining <= args.blend.min_transmittance, hits == args.blend.max_hits));
            }
        }
        // A search that was never bounded has seen every hit.
        open = open && bound < FAR;
    }

    if (!wanted) return;
    float remaining = saturated ? 0.0 : medium.remaining, alpha = 1.0 - remaining;
    store(args.frame.image, pixel.index, vec4(sum.rgb + remaining * args.blend.background, alpha));
    store(args.frame.counts, pixel.index, vec4(alpha > 0.0 ? sum.w / alpha : 0.0, hits, candidates, 0));
    if (RECORD == RECORD_SPLATS) {
        store(args.frame.endings, pixel.index, vec4(medium.tau, medium.product, medium.remaining, saturated));
        if (hits > args.blend.record_depth) atomicMax(args.overflow.at[0], hits);
    }
}
