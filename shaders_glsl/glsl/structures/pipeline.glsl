// Candidates from a ray-tracing pipeline, as its ray generation shader asks for them. `stages.glsl` has the rest.
#include "structures/members.glsl"

layout(set = 1, binding = 0) uniform accelerationStructureEXT top_level;

// The hit groups, in the order of the binding table.
const uint BOX_GROUP = 0, TRIANGLE_GROUP = 1;

// Finds the hits between the cursor and the bound. The ray keeps its origin, since the other stages test from there.
void traverse(vec3 origin, vec3 direction) {
    uint flags = gl_RayFlagsSkipClosestHitShaderEXT;
    float start = TRIANGLES ? 0.0 : key_t(search.cursor) * (1.0 - SLACK);
#ifdef WORLD
    const uint FIRST_ROUND = TRIANGLES ? 0 : 1;
#else
    const uint FIRST_ROUND = 1;
#endif
    // In a world, a first round finds the icosahedra that enclose the origin.
    [[dont_unroll]] for (uint round = FIRST_ROUND; round < 2; round++) {
        bool guards = round == 0, faces = TRIANGLES && !guards;
        traceRayEXT(
            top_level, faces ? flags | gl_RayFlagsCullBackFacingTrianglesEXT : flags, guards ? GUARD_MASK : PROXY_MASK,
            faces ? TRIANGLE_GROUP : BOX_GROUP, 0, 0, origin, start, direction, guards ? POINT : search.bound * (1.0 + SLACK), 0);
    }
}

#ifndef WORLD
void find_candidates(Ray ray, Medium medium) {
    vec3 origin = args.camera.position + ray.offset;
    uint listed = 0;
    if (TRIANGLES) listed = args.enclosing.at[0];
    for (uint i = 1; i <= listed; i++) {
        uint row = args.enclosing.at[i];
        offer(Ray(vec3(0), ray.direction, true), candidate(row, rank_of(row), origin, true, true));
    }
    search.candidates += listed;
    traverse(origin, ray.direction);
}
#endif
