#version 460
// Lists the splats in whose icosahedra rays may start. An invocation takes a chunk.
#include "lib/prelude.glsl"
#include "lib/pages.glsl"
#include "lib/splat.glsl"
#include "lib/proxy.glsl"
#include "lib/box.glsl"
#include "structures/enclosure.glsl"

void run() {
    uint chunk = invocation_index();
    if (chunk * CHUNK >= args.count) return;
    // The box holds the splats' ellipsoids. So, enlarged about its middle, it holds the enlarged ellipsoids too.
    Box box = load_box(args.bounds, page_of(chunk));
    vec3 half_size = 0.5 * LISTED_MARGIN * ICOSAHEDRON_RADIUS * (box.high - box.low);
    vec3 to_centre = 0.5 * (box.low + box.high) - args.camera.position, forward = args.camera.forward;
    bool near = all(lessThanEqual(abs(to_centre), half_size));
    if (PROJECTION == ORTHOGRAPHIC) near = abs(dot(to_centre, forward)) <= dot(half_size, abs(forward));
    if (!near) return;
    for (uint i = chunk * CHUNK; i < min((chunk + 1) * CHUNK, args.count); i++) {
        uint index = args.order.at[in_pages(i)];
        if (encloses_origins(load_splat(args.rows, index), args.camera.position, LISTED_MARGIN)) {
            args.enclosing.at[1 + atomicAdd(args.enclosing.at[0], 1)] = index;
        }
    }
}
