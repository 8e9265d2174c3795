#version 460
// For each pixel, the mean of the present frame's samples around it and of the kept ones, and where that mean lies.
#include "lib/prelude.glsl"
#include "film/grid.glsl"
#include "film/sample.glsl"
#include "film/tally.glsl"

// The standard deviation of the filter that makes a picture of one frame alone, in steps of its grid.
const float WIDE_DEVIATION = 0.45;
// The weight of kept samples from which they fill the gaps between the new rays.
const float FILLING = 0.05;
// The roughness of a frame that is smooth but for rounding.
const float LEAST_ROUGHNESS = 0.002 * 0.002;

// The nine new samples around a pixel. Lengths are steps of their grid.
struct Patch {
    float weight;
    vec3 colour;
    vec2 offset;
    // The plane that fits them, and their mean squared distance from it.
    mat2x3 slopes;
    float roughness;
};

// Besides the wide filter, a narrow one has the weight `narrow`, so that new samples are as sharp as the kept ones.
Patch filter_frame(ivec2 pixel, float narrow) {
    ivec2 middle = nearest_ray(vec2(pixel));
    vec2 to_middle = vec2(middle) - on_grid(vec2(pixel));
    vec2 wide_kernel[3], narrow_kernel[3];
    [[unroll]] for (int i = 0; i < 3; i++) {
        vec2 steps = to_middle + float(i - 1), pixels = steps * args.grid.spacing;
        wide_kernel[i] = exp(-0.5 / (WIDE_DEVIATION * WIDE_DEVIATION) * steps * steps);
        narrow_kernel[i] = exp(-0.5 / args.weights.narrow_variance * pixels * pixels);
    }

    Patch p = Patch(0.0, vec3(0), vec2(0), mat2x3(0), 0.0);
    vec3 sum = vec3(0), squares = vec3(0);
    [[unroll]] for (int i = 0; i < 9; i++) {
        ivec2 step = ivec2(i % 3, i / 3) - 1;
        ivec2 ray = clamped(middle + step, args.grid.size);
        vec3 colour = unpack_rgb(Words(args.fresh).at[2 * index_of(ray, args.grid.size)]);
        float weight = args.weights.wide * wide_kernel[i % 3].x * wide_kernel[i / 3].y;
        weight += narrow * narrow_kernel[i % 3].x * narrow_kernel[i / 3].y;
        p.weight += weight;
        p.colour += weight * colour;
        p.offset += weight * vec2(ray - middle);
        p.slopes += outerProduct(colour, vec2(step) / 6.0);
        sum += colour;
        squares += colour * colour;
    }
    p.colour /= p.weight;
    p.offset = p.offset / p.weight + to_middle;
    vec3 residuals = squares - sum * sum / 9.0 - 6.0 * (p.slopes[0] * p.slopes[0] + p.slopes[1] * p.slopes[1]);
    p.roughness = max(dot(residuals, vec3(1)), 0.0) / 9.0 + LEAST_ROUGHNESS;
    return p;
}

uvec2 extent() { return args.size; }

void visit(ivec2 pixel) {
    uint index = index_of(pixel, args.size);
    Tally kept = unpack_tally(load_bits(args.tallies, index));
    Patch fresh = filter_frame(pixel, args.weights.narrow * kept.weight / (kept.weight + FILLING));
    float share = kept.weight / (kept.weight + fresh.weight);

    // Where a full frame is smooth it has missed little, and kept samples that differ much from it are wrong.
    if (STAGE == WARY) {
        vec3 surprise = share * (kept.colour - fresh.colour - fresh.slopes * (kept.offset - fresh.offset));
        share *= inversesqrt(1.0 + dot(surprise, surprise) / (4.0 * fresh.roughness));
    }
    vec3 colour = mix(fresh.colour, kept.colour, share);
    vec2 offset = mix(fresh.offset * args.grid.spacing, kept.offset, share);
    store_pair(Pairs(args.tallies), 2 * index, uvec2(pack_rgb(min(colour, 1.0)), pack_offset(offset)));
}
