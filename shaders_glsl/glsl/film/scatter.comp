#version 460
// Projects the samples of one earlier frame into the present view, and adds each to the pixels around it.
#ifdef VECTORISED
#extension GL_EXT_shader_atomic_int64 : require
#endif
#include "lib/prelude.glsl"
#include "lib/camera.glsl"
#include "film/grid.glsl"
#include "film/sample.glsl"
#include "film/tally.glsl"

// The angle, in radians, between the old and the new ray to a point at which its sample is worth nothing. Colours
// depend on the direction, and so does the order of splats.
const float WIDEST_SWING = 1.0 / 3.0;
// A sample that lands closer than this many pixels to a new ray mostly repeats it.
const float REPEATING = 0.27;

// The inverse of `camera_ray` for the present view: the place on the picture in this direction from its camera, or for
// parallel rays at this offset. Returns false if there is none.
bool find_place(vec3 towards, out vec2 place) {
    vec3 local = towards * mat3(args.view.right, args.view.down, args.view.forward);
    vec2 p = local.xy;
    if (PROJECTION == PERSPECTIVE) p /= local.z;
    if (PROJECTION == FISHEYE) p *= atan(length(p), local.z) / max(length(p), 1e-20);
    if (PROJECTION == PANORAMA) p = vec2(atan(local.x, local.z), atan(local.y, length(local.xz)));
    bool exists = local.z > 0.0 || PROJECTION == FISHEYE || PROJECTION == PANORAMA;
    if (DISTORTED != 0) {
        // Far outside the picture, a distortion may fold back into it.
        exists = exists && p == clamp(p, args.view.ideal_min, args.view.ideal_max);
        p = distort(p);
    }
    place = p * args.view.focal + args.view.principal - 0.5;
    vec2 size = vec2(args.view.size);
    return exists && is_below(place.x - 0.5 * (size.x - 1.0), 0.5 * (size.x + 1.0))
        && is_below(place.y - 0.5 * (size.y - 1.0), 0.5 * (size.y + 1.0));
}

bool has_changed(vec3 point) {
    bool changed = false;
    for (uint box = 0; box < args.changed_count; box++) {
        vec3 low = load(args.changed, 2 * box).xyz, high = load(args.changed, 2 * box + 1).xyz;
        changed = changed || point == clamp(point, low, high);
    }
    return changed;
}

// Lavapipe takes an atomic's lanes in turn, and skipping some of them costs it more than adding their zeros.
void add(uint pixel, uvec4 sums) {
#ifdef VECTORISED
    Pairs pairs = Pairs(args.tallies);
    atomicAdd(pairs.at[2 * pixel], packUint2x32(sums.xy));
    atomicAdd(pairs.at[2 * pixel + 1], packUint2x32(sums.zw));
#else
    if (sums.x == 0) return;
    [[unroll]] for (uint i = 0; i < 4; i++) atomicAdd(args.tallies.at[4 * pixel + i], sums[i]);
#endif
}

float squared(float x) { return x * x; }

// Gives one pixel its share of a sample.
void tap(ivec2 pixel, vec2 place, vec3 colour, float weight) {
    vec2 offset = place - vec2(pixel);
    float kernel = squared(squared(max(1.0 - args.weights.sharpness * dot(offset, offset), 0.0)));
    int part = is_inside(pixel, args.view.size) ? rounded(weight * kernel) : 0;
    add(index_of(clamped(pixel, args.view.size), args.view.size), pack_tally(part, colour, offset));
}

// A kept sample as the present view sees it.
struct Sighting {
    vec2 place;
    float nearness;
    // The angle between its old ray and the new one.
    float swing;
    // The pixels by which it would land elsewhere, for each unit by which its nearness were wrong.
    float parallax;
};

// `scaled` is the sample's position times its nearness, which is finite even at infinity. Its ray started at `origin`.
bool sight(Sample s, vec3 scaled, vec3 origin, vec3 direction, out Sighting seen) {
    if (PROJECTION == ORTHOGRAPHIC) {
        seen.nearness = s.nearness / dot(scaled, args.view.forward);
        seen.swing = distance(direction, args.view.forward);
        seen.parallax = args.view.focal.y * seen.swing / squared(seen.nearness);
        return s.nearness > 0.0 && find_place(scaled / s.nearness, seen.place);
    }
    // A move along the ray counts too, since it passes through things.
    seen.nearness = s.nearness * inversesqrt(dot(scaled, scaled));
    seen.swing = length(origin) * seen.nearness;
    seen.parallax = args.view.focal.y * length(origin);
    return find_place(scaled, seen.place);
}

// From 0 to 1. Each doubt is a distance by which the sample may have landed in the wrong place.
float trust(Sample s, Sighting seen) {
    ivec2 ray = nearest_ray(seen.place);
    // What lies behind the nearest thing around may be hidden by now, as far as the two have moved against each other.
    // What lies before it was never a surface, or is too thin for the new rays.
    float gap = args.fronts.at[index_of(ray, args.grid.size)] - seen.nearness;
    vec3 doubts = seen.parallax * args.weights.doubts * vec3(gap, seen.nearness * s.spread, seen.nearness);
    vec2 beside = (seen.place - on_picture(vec2(ray))) / REPEATING;
    float novelty = min(dot(beside, beside), 1.0);
    return novelty * max(1.0 - squared(seen.swing / WIDEST_SWING), 0.0) / (1.0 + dot(doubts, doubts));
}

uvec2 extent() { return args.camera.size; }

void visit(ivec2 old) {
    uint index = index_of(old, args.camera.size);
    uvec2 pair = load_pair(args.kept, index);
    Ray ray = camera_ray(uvec2(old));
    Sample s = unpack_sample(pair);
    if (pair.y == VOID || !ray.exists) return;

    // Positions are measured from the present camera.
    vec3 origin = args.camera.position + ray.offset;
    vec3 scaled = ray.direction + s.nearness * origin;
    if (PAGED != NOT_PAGED && s.nearness > 0.0 && has_changed(scaled / s.nearness)) {
        store_pair(args.kept, index, uvec2(0, VOID));
        return;
    }
    Sighting seen;
    if (!sight(s, scaled, origin, ray.direction, seen)) return;
    float weight = TALLY_UNIT * args.weight * trust(s, seen);
    if (!is_below(weight, 2.0 * TALLY_UNIT)) return;

    // Of the four pixels around the sample, the farthest would get next to nothing.
    ivec2 nearest = rounded(seen.place);
    vec2 offset = seen.place - vec2(nearest);
    ivec2 to_farthest = mix(ivec2(-1), ivec2(1), greaterThan(offset, vec2(0)));
    ivec2 to_second = abs(offset.x) > abs(offset.y) ? ivec2(to_farthest.x, 0) : ivec2(0, to_farthest.y);
    tap(nearest, seen.place, s.colour, weight);
    tap(nearest + to_second, seen.place, s.colour, weight);
    if (args.weights.taps > 2) tap(nearest + to_farthest - to_second, seen.place, s.colour, weight);
}
