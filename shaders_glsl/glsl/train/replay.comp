#version 460
// The backward pass over rays: walks each ray's recorded hits from the last, and adds to sums for each splat.
//
// With k the saturating hit, or the background, and dE = E - E_k, the loss L has for each hit i before k
//     dL/dalpha_i = dE_i dp_i/dalpha + sum(i<j<k) dE_j dp_j/dtau - sum(i<j<k) dE_j product_j dp_j/dproduct / (1 - alpha_i).
// Walking backwards keeps both sums running. With g = dL/dlog(alpha) and u the peak in the unit frame, the sums of
// g, g u and g u u^T are all that the gradients of opacity, centre, scale and rotation need.
#include "lib/prelude.glsl"
#include "lib/cluster.glsl"
#include "lib/camera.glsl"
#include "lib/pixel.glsl"
#include "lib/splat.glsl"
#include "lib/harmonics.glsl"
#include "lib/projected.glsl"
#include "lib/transmittance.glsl"
#include "train/accumulate.glsl"

// The derivative by log(alpha) of the number of hits, spread over a splat's hits. The hits of a splat fill a disc of
// area proportional to `reach` and to its squared size. The linear weight in the squared distance is the one whose sums
// give the derivatives of that area by both. The second term works the other way: a ray that ends early ends sooner by
// one hit for each mean alpha that is added.
float overdraw_derivative(ProjectedSplat splat, Peak peak, float alpha, float hits_per_alpha) {
    float reach = max(splat.reach, 1.0);
    // A threshold that follows opacity leaves only this share of the area's growth with it.
    float share = 1.0 / args.camera.threshold.y;
    float weight = (24.0 - 12.0 * share) * peak.squared_distance / max(splat.reach, 1e-6) + 8.0 * share - 12.0;
    return weight / reach - alpha * hits_per_alpha;
}

// The state of a ray while its hits are undone, from the last to the first.
struct Replay {
    Ray ray;
    vec3 upstream;
    Medium medium;
    bool saturating;
    float hits_per_alpha;
    float light_cost; // The cost of the hits that the ray would save by losing all its light sooner.
    float behind; // upstream . E_k
    float tau_sum, product_sum;
    float by_parameter;
};

// Tiles have projected the splat already. Ray queries keep no projection, so it is made again.
ProjectedSplat load_hit(uint index, out vec3 colour) {
    if (PROJECTED != 0) {
        colour = unpack_colour(load_pair(args.frame.colours, index));
        return load_projected(args.frame.projected, args.frame.places.at[index]);
    }
    Splat splat = load_splat(args.frame.rows, index);
    colour = splat_colour(args.frame.rows, index, splat.centre - args.camera.position);
    return project(splat, index);
}

// Steps back over a hit, and returns its terms in four quads: the colour's gradient and the weight p; g u and g; the
// squares of g u u^T and the absolute gradient by the centre; the mixed products of g u u^T.
float[TERMS] undo_hit(inout Replay r, uint index, bool is_first) {
    vec3 colour;
    ProjectedSplat splat = load_hit(index, colour);
    Peak peak = find_peak(splat, r.ray);
    float unclamped = peak_alpha(splat, peak), alpha = min(unclamped, args.blend.alpha_max);
    float emitted = dot(r.upstream, colour);

    float p = r.medium.remaining, g = 0.0;
    if (r.saturating) {
        r.behind = emitted;
        r.saturating = false;
    } else {
        r.medium.tau = is_first ? 0.0 : max(r.medium.tau - alpha, 0.0);
        r.medium.product /= 1.0 - alpha;
        vec4 weight = hit_weight(r.medium, alpha);
        float difference = emitted - r.behind;
        p = weight.x;
        g = alpha * (difference * weight.y + r.tau_sum - r.product_sum / (1.0 - alpha));
        r.by_parameter += (difference - r.light_cost) * weight_by_parameter(r.medium, alpha, p);
        r.tau_sum += difference * weight.z;
        r.product_sum += difference * weight.w;
    }
    vec3 u = peak.position;
    float centre_gradient = abs(g) * length(u);
    g += args.hit_cost * overdraw_derivative(splat, peak, alpha, r.hits_per_alpha);
    if (unclamped > args.blend.alpha_max) g = 0.0;
    vec3 c = p * r.upstream, first = g * u, squares = first * u, products = first.yzx * u.zxy;
    return float[](c.r, c.g, c.b, p, first.x, first.y, first.z, g, squares.x, squares.y, squares.z, centre_gradient, products.x, products.y, products.z, 0.0);
}

#if defined(PORTABLE) && defined(SHUFFLES)
shared uint most_hits;

// Without maximal reconvergence, lanes are sure to meet again after a branch only if their whole workgroup came to it
// together. So every lane of the workgroup takes the same number of turns.
uint shared_turns(uint hits) {
    if (local_index() == 0) most_hits = 0;
    barrier();
    atomicMax(most_hits, hits);
    barrier();
    return most_hits;
}
#else
uint shared_turns(uint hits) { return uint(cluster_max(float(hits))); }
#endif

void replay(Pixel pixel) {
    uint hits = pixel.inside ? uint(load(args.frame.counts, pixel.index).y) : 0;
    uint longest = shared_turns(hits);
    if (longest == 0) return;
    uint index = hits > 0 ? pixel.index : 0;
    vec3 upstream = load(args.image_gradient, index).rgb;
    vec4 ending = load(args.frame.endings, index);
    Medium medium = Medium(ending.x, ending.y, ending.z);
    bool saturated = ending.w != 0.0, ended_early = saturated || medium.remaining <= args.blend.min_transmittance;
    float hits_per_alpha = ended_early ? float(hits) / max(medium.tau + medium.remaining, 0.5) : 0.0;
    float light_cost = ended_early ? args.hit_cost * float(hits) : 0.0, behind = dot(upstream, args.blend.background);
    Replay r = Replay(camera_ray(pixel.position), upstream, medium, saturated, hits_per_alpha, light_cost, behind, 0.0, 0.0, 0.0);

    for (uint i = longest; i-- > 0;) {
        uint splat = NONE;
        float terms[TERMS];
        if (i < hits) {
            splat = args.frame.record.at[pixel.record + i * BLOCK_RAYS];
            terms = undo_hit(r, splat, i == 0);
            mark_seen(splat);
        }
        accumulate(splat, terms);
    }
    if (hits > 0) args.whole_counts.at[4 * pixel.index + 3] = r.by_parameter;
}

void run() {
#ifdef OWN_SUMS
    // Neighbouring blocks meet the same splats, so a workgroup takes whole rows of them.
    uint columns = block_columns();
    for (uint turn = workgroup_index(); turn < args.band.rows; turn += gl_NumWorkGroups.x * gl_NumWorkGroups.y) {
        for (uint ray = cluster_lane(); ray < columns * BLOCK_RAYS; ray += CLUSTER) {
            replay(block_pixel(turn, ray / BLOCK_RAYS, ray % BLOCK_RAYS));
        }
    }
#else
    replay(invocation_pixel());
#endif
}
