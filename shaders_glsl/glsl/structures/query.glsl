// Candidates from a ray query. Each is read from its row, so a frame needs no pass over the splats.
#include "structures/members.glsl"

layout(set = 1, binding = 0) uniform accelerationStructureEXT top_level;

// Finds the hits between the cursor and the bound, in one traversal.
void find_candidates(Ray ray, Medium medium) {
    // A box is found from inside, so the origin can advance to the cursor. An icosahedron is found by the face through
    // which the ray enters, so the origin stays, and the icosahedra that enclose the origin come from a list.
    float start = TRIANGLES ? 0.0 : key_t(search.cursor) * (1.0 - SLACK);
    int left_in_list = 0;
    if (TRIANGLES) left_in_list = int(args.enclosing.at[0]);
    vec3 origin = args.camera.position + ray.offset;
    if (!TRIANGLES) origin += start * ray.direction;
    uint flags = TRIANGLES ? gl_RayFlagsCullBackFacingTrianglesEXT : gl_RayFlagsNoneEXT;
    float committed = FAR;
    vec3 eye = args.camera.position;
#ifdef PORTABLE
    // An orthographic ray takes fewer registers if splats are tested from its own origin.
    if (PROJECTION == ORTHOGRAPHIC) {
        eye += ray.offset;
        ray.offset = vec3(0);
    }
#endif
    rayQueryEXT query;
    BEGIN_QUERY(query, top_level, flags, 0xff, origin, ray.direction, FAR);
    // One loop serves the list and the traversal: two copies of the test may be rounded differently, and repeat a hit.
    for (;; left_in_list--) {
        bool listed = TRIANGLES && left_in_list > 0;
        Proxy proxy;
        if (!listed) {
            if (!PROCEED(query)) break;
            proxy = QUERIED_PROXY(query, false);
        }
        [[dont_unroll]] for (uint member = 0; member < SPLATS_PER_BOX; member++) {
            bool exists = true;
            uint row;
            if (listed) row = args.enclosing.at[left_in_list];
            else row = member_row(proxy, member, uvec2(0, args.splats), exists);
            offer(ray, candidate(row, rank_of(row), eye, exists, listed));
        }
        search.candidates += SPLATS_PER_BOX;
        if (search.candidates % BATCH == 0) tighten_bound(parked_medium(medium));
        if (listed) continue;

        // Committing a depth makes traversal cull what lies behind it.
        float limit = search.bound * (1.0 + SLACK) - start;
        if (TRIANGLES) {
            if (rayQueryGetIntersectionTEXT(query, false) > limit) rayQueryConfirmIntersectionEXT(query);
        } else if (limit < committed) {
            rayQueryGenerateIntersectionEXT(query, limit);
            committed = limit;
        }
    }
}
