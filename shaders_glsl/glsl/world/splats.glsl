// The placed splats along any ray.

// The straight piece of a path that is being traced.
struct Segment {
    vec3 origin;
    vec3 direction;
    bool from_camera;
    // If meshes cast shadows on the segment's splats, the direction to the sun. Otherwise zero.
    vec3 to_sun;
    // A shadow ray needs no colours.
    bool is_shadow;
};
Segment segment;

#ifdef RAY_QUERIES
#include "structures/members.glsl"

layout(set = 1, binding = 0) uniform accelerationStructureEXT top_level;

// Finds the hits between the cursor and the bound. With icosahedra, a first round finds those that enclose the origin.
void find_candidates(Medium medium) {
    float start = TRIANGLES ? 0.0 : key_t(search.cursor) * (1.0 - SLACK);
    vec3 origin = segment.origin + start * segment.direction;
    InBody in_body = InBody(NONE, uvec2(0), vec3(0), Ray(vec3(0), vec3(0), true));
    [[dont_unroll]] for (uint round = TRIANGLES ? 0 : 1; round < 2; round++) {
        bool guards = round == 0, faces = TRIANGLES && !guards;
        float committed = guards ? POINT : search.bound * (1.0 + SLACK) - start;
        uint flags = faces ? gl_RayFlagsCullBackFacingTrianglesEXT : gl_RayFlagsNoneEXT;
        rayQueryEXT query;
        BEGIN_QUERY(query, top_level, flags, guards ? GUARD_MASK : PROXY_MASK, origin, segment.direction, committed);
        for (uint turn = 1; PROCEED(query); turn++) {
            Proxy proxy = QUERIED_PROXY(query, guards);
            if (body_of(proxy) != in_body.body) in_body = enter(body_of(proxy), segment.origin, segment.direction);
            [[dont_unroll]] for (uint member = 0; member < SPLATS_PER_BOX; member++) offer(in_body.ray, proxy_member(in_body, proxy, member));
            search.candidates += SPLATS_PER_BOX;
            if (turn * SPLATS_PER_BOX % BATCH == 0) tighten_bound(medium);
            // Committing a depth makes traversal cull what lies behind it.
            float limit = search.bound * (1.0 + SLACK) - start;
            if (faces) {
                if (rayQueryGetIntersectionTEXT(query, false) > limit) rayQueryConfirmIntersectionEXT(query);
            } else if (!TRIANGLES && limit < committed) {
                rayQueryGenerateIntersectionEXT(query, limit);
                committed = limit;
            }
        }
    }
}
#else
#include "structures/pipeline.glsl"

void find_candidates(Medium medium) { traverse(segment.origin, segment.direction); }
#endif

// Hits whose depths differ by less than this fraction share one shadow ray.
const float SAME_SHADE = 2e-3;
// The depth of the last such ray, and what it leaves of a splat's colour.
float shaded_depth;
vec3 shade;

// The colour of the hit at the cursor.
vec3 hit_colour(uint key) {
    if (segment.is_shadow) return vec3(0);
    uint rank = key & ((1u << args.world.row_bits) - 1), row = in_pages(rank);
    mat3x4 rows = to_body(key >> args.world.row_bits);
    vec3 seen_along = vec4(segment.direction, 0) * rows;
    if (segment.from_camera) seen_along = load(args.frame.rows, row * ROW_QUADS).xyz - vec4(args.camera.position, 1) * rows;
    float t = key_t(search.cursor);
    if (all(bvec2(segment.to_sun != vec3(0), t > shaded_depth * (1.0 + SAME_SHADE)))) {
        shade = mix(vec3(1), through_meshes(segment.origin + t * segment.direction, segment.to_sun), args.world.shadow);
        shaded_depth = t;
    }
    return shade * shown_colour(splat_colour(args.frame.rows, row, seen_along), rank);
}
