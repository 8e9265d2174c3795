// Candidates from an acceleration structure.

const bool TRIANGLES = STRUCTURE == ICOSAHEDRA || STRUCTURE == INSTANCED_ICOSAHEDRA;
const bool INSTANCED = STRUCTURE == INSTANCED_BOXES || STRUCTURE == INSTANCED_ICOSAHEDRA;

// The depth of a proxy and the depth of its peak are rounded differently.
const float SLACK = 1e-5;

void try_splat(Ray ray, uint splat, Medium medium, bool listed) {
    candidates++;
    View view = load_view(args.frame.views, splat);
    // Each splat comes one way only: two copies of the test may be rounded differently, and repeat a hit.
    if (TRIANGLES && listed != view.nearest < 0.0) return;
    if (offer(ray, splat, view)) tighten_bound(medium);
}

void find_candidates(Ray ray, Pixel pixel, Medium medium) {
    if (bound < 0.0) return;
    // A box is found from inside, so the origin can advance to the cursor. An icosahedron is found by the face
    // through which the ray enters, so the origin stays, and those around it come from a list.
    float start = TRIANGLES ? 0.0 : key_t(cursor) * (1.0 - SLACK);
    if (TRIANGLES) {
        uint enclosing = args.enclosing.at[0];
        for (uint i = 1; i <= enclosing; i++) try_splat(ray, args.enclosing.at[i], medium, true);
    }
    vec3 origin = args.camera.position + ray.offset + start * ray.direction;
    uint flags = TRIANGLES ? gl_RayFlagsCullBackFacingTrianglesEXT : gl_RayFlagsNoneEXT;
    float committed = FAR;
    rayQueryEXT query;
    rayQueryInitializeEXT(query, accelerationStructureEXT(args.structure), flags, 0xff, origin, 0.0, ray.direction, FAR);
    while (rayQueryProceedEXT(query)) {
        uint splat;
        if (INSTANCED) splat = rayQueryGetIntersectionInstanceCustomIndexEXT(query, false);
        else splat = args.order.at[uint(rayQueryGetIntersectionPrimitiveIndexEXT(query, false)) / (TRIANGLES ? 20 : 1)];
        try_splat(ray, splat, medium, false);

        // Committing a depth makes traversal cull what lies behind it.
        float limit = bound * (1.0 + SLACK) - start;
        if (TRIANGLES) {
            if (rayQueryGetIntersectionTEXT(query, false) > limit) rayQueryConfirmIntersectionEXT(query);
        } else if (limit < committed) {
            rayQueryGenerateIntersectionEXT(query, limit);
            committed = limit;
        }
    }
}
