#version 460
// Follows each ray through a world: its splats up to the nearest surface, and then whatever that surface sends on.
#include "lib/prelude.glsl"
#include "lib/pages.glsl"
#include "lib/cluster.glsl"
#include "lib/camera.glsl"
#include "lib/pixel.glsl"
#include "lib/splat.glsl"
#include "lib/harmonics.glsl"
#include "lib/projected.glsl"
#include "lib/transmittance.glsl"
#include "trace/kbuffer.glsl"

#include "world/bodies.glsl"
#include "world/random.glsl"
#include "world/surfaces.glsl"
#include "world/splats.glsl"
#include "trace/composite.glsl"

// The least share of its pixel's colour for which a ray is still traced.
const float LEAST_WEIGHT = 1.0 / 512.0;
// A pixel counts as showing a mirror or glass if more than this share of its ray gets there.
const float GLOSSY_SHARE = 0.1;
// A ray starts this far from its surface, as a share of the coordinates that have been rounded.
const float CLEARANCE = 1e-5;

// A ray that is still to be traced. There is none if its weight is zero.
struct Branch {
    vec3 origin;
    vec3 direction;
    vec3 weight;
    uint bounces;
    bool scattered; // Whether a diffuse surface lies behind it.
};

// Composites the segment's splats up to the depth `limit`, starting from full transmittance.
Path trace_segment(Pixel pixel, float limit) {
    Path path = Path(VACUUM, vec4(0), 0, false, true);
    search.cursor = make_key(0.0, LAST_SPLAT);
    shaded_depth = 0.0;
    shade = vec3(1);
    while (path.open) {
        clear_kbuffer(limit, path.medium);
        find_candidates(path.medium);
        if (composite(path, pixel, limit)) break;
    }
    if (path.saturated) path.medium.remaining = 0.0;
    return path;
}

// What the sun adds to a white diffuse surface.
vec3 sunlight(Pixel pixel, vec3 origin, Surface surface, inout uint hits) {
    vec3 to_sun = random_to_sun(), light = args.world.sun_colour * max(dot(to_sun, surface.normal), 0.0);
    if (light == vec3(0) || dot(to_sun, surface.face) <= 0.0) return vec3(0);
    light *= through_meshes(origin, to_sun);
    if (light == vec3(0)) return light;
    // Most models would give the same transmittance for hits in any order. But only the k-buffer can tell that a splat
    // has been reported before.
    segment = Segment(origin, to_sun, false, vec3(0), true);
    Path path = trace_segment(pixel, FAR);
    hits += path.hits;
    return light * path.medium.remaining;
}

// A smooth normal may send a ray to the wrong side of its triangle. This mirrors such a ray back.
vec3 on_side(vec3 direction, vec3 face) { return dot(direction, face) < 0.0 ? reflect(direction, face) : direction; }

// Splits a ray that has met glass into a reflected and a refracted branch. `ray` becomes the weaker branch and
// `waiting` the stronger, so the strongest path splits at every surface. If another ray waits already, `ray` becomes
// one of the two at random.
void split_at_glass(inout Branch ray, inout Branch waiting, Surface surface, vec3 clearance) {
    float ior = surface.material.ior, ratio = surface.entered || surface.material.thin ? 1.0 / ior : ior;
    float share = reflectance(surface, ray.direction, ratio);
    Branch back = ray, on = ray;
    back.origin += clearance;
    back.direction = on_side(reflect(ray.direction, surface.normal), surface.face);
    on.origin -= clearance;
    vec3 bent = refract(ray.direction, surface.normal, ratio);
    if (!surface.material.thin && bent != vec3(0)) on.direction = on_side(normalize(bent), -surface.face);
    on.weight *= surface.material.colour;
    bool goes_back = random_pair().x < share;
    if (waiting.weight == vec3(0)) {
        back.weight *= share;
        on.weight *= 1.0 - share;
        goes_back = share < 0.5;
        if (goes_back) waiting = on;
        else waiting = back;
    }
    if (goes_back) ray = back;
    else ray = on;
}

// Stores the pixel's surface: a splat if the splats stop half of the ray before it comes to a mesh, and else the mesh.
void find_surface(Pixel pixel, vec3 direction, float left, Meeting meeting) {
    seeks_surface = false;
    if (left <= 0.5) {
        Key hit = surface_hit(pixel);
        mat3 to_world = mat3(to_body(uint(hit.y) >> args.world.row_bits));
        vec3 normal = facing_normal(uint(hit.y) & ((1u << args.world.row_bits) - 1), normalize(direction * to_world));
        store_surface(pixel, to_world * normal, key_t(hit));
    } else if (meeting.t < FAR) {
        store_surface(pixel, surface_at(meeting, load_material(meeting), direction).normal, meeting.t);
    }
}

Branch first_ray(Pixel pixel) {
    if (STAGE == LISTED_RAYS) {
        vec3 origin = load(args.world.rays, 2 * pixel.index).xyz, direction = load(args.world.rays, 2 * pixel.index + 1).xyz;
        return Branch(origin, direction, vec3(direction != vec3(0)), 0, false);
    }
    Ray ray = camera_ray(pixel.position);
    return Branch(args.camera.position + ray.offset, ray.direction, vec3(ray.exists), 0, false);
}

void run() {
    Pixel pixel = invocation_pixel();
    if (!pixel.inside) return;
    search.candidates = 0;
    random_state = args.world.first_pixel + pixel.index;
    Branch ray = first_ray(pixel), waiting = Branch(vec3(0), vec3(0), vec3(0), 0, false);
    vec3 colour = (1.0 - ray.weight) * args.blend.background;
    float alpha = 0.0, depth = 0.0;
    uint hits = 0;
    args.frame.surfaces.at[pixel.index] = FAR;
    while (largest(ray.weight) >= LEAST_WEIGHT) {
        Meeting meeting = nearest_surface(ray.origin, ray.direction);
        bool shaded = args.world.shadow > 0.0 && !ray.scattered, met = meeting.t < FAR;
        segment = Segment(ray.origin, ray.direction, STAGE != LISTED_RAYS && ray.bounces == 0, shaded ? random_to_sun() : vec3(0), false);
        Path path = trace_segment(pixel, meeting.t);
        float left = path.medium.remaining;
        if (RECORD == RECORD_SURFACE && seeks_surface) find_surface(pixel, ray.direction, left, meeting);
        colour += ray.weight * path.sum.rgb;
        hits += path.hits;
        if (ray.bounces == 0) {
            alpha = met ? 1.0 : 1.0 - left;
            depth = path.sum.w + (met ? left * meeting.t : 0.0);
            bool is_glossy = false;
            if (met && left > GLOSSY_SHARE) is_glossy = load_material(meeting).finish != DIFFUSE;
            args.frame.surfaces.at[pixel.index] = (is_glossy ? -1.0 : 1.0) * (left <= 0.5 ? surface_depth : meeting.t);
        }
        ray.weight *= left;
        if (!met) colour += ray.weight * (background_along(ray.direction) + (ray.scattered ? args.world.ambient : 0.0));

        if (met && largest(ray.weight) >= LEAST_WEIGHT) {
            Surface surface = surface_at(meeting, load_material(meeting), ray.direction);
            if (RECORD == RECORD_HITS) {
                if (hits < args.blend.record_depth) record_hit(hits++, vec4(surface.material.colour, 1), vec3(meeting.t, left, 0));
                break;
            }
            vec3 clearance = CLEARANCE * (largest(abs(ray.origin)) + meeting.t) * surface.face;
            ray.origin += meeting.t * ray.direction;
            ray.bounces++;
            if (surface.material.finish == GLASS) {
                split_at_glass(ray, waiting, surface, clearance);
            } else {
                ray.origin += clearance;
                ray.weight *= surface.material.colour;
                bool scatters = surface.material.finish == DIFFUSE;
                if (scatters && ray.weight != vec3(0)) colour += ray.weight * sunlight(pixel, ray.origin, surface, hits);
                ray.direction = on_side(scatters ? random_diffuse(surface.normal) : reflect(ray.direction, surface.normal), surface.face);
                ray.scattered = ray.scattered || scatters;
            }
        }
        if (!met || ray.bounces > args.world.bounces || largest(ray.weight) < LEAST_WEIGHT) {
            ray = waiting;
            waiting.weight = vec3(0);
            if (ray.bounces > args.world.bounces) break;
        }
    }
    store(args.frame.image, pixel.index, vec4(colour, alpha));
    store(args.frame.counts, pixel.index, vec4(alpha > 0.0 ? depth / alpha : 0.0, hits, search.candidates, 0));
}
