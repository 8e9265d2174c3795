#version 460
// Once a frame for each splat: its unit frame and colour as the camera sees them, and what the back end needs.
#include "lib/prelude.glsl"
#include "lib/splat.glsl"
#include "lib/harmonics.glsl"
#include "lib/camera.glsl"
#include "lib/view.glsl"
#include "lib/footprint.glsl"
#include "lib/proxy.glsl"
#include "render/silhouette.glsl"

// A lower bound on the depth of a splat's hits.
// A peak u is perpendicular to its ray in the unit frame. So it leaves the plane that faces the camera there by
// |u|^2 / |origin| towards the camera, and moves along the line of sight only as far as that plane is tilted.
float nearest_depth(Splat splat, View view, vec3 to_centre) {
    vec3 sight = PROJECTION == ORTHOGRAPHIC ? args.camera.forward : normalize(to_centre);
    float depth = dot(to_centre, sight);
    float tilt = length(cross(splat.scale * (sight * splat.axes), normalize(view.to_unit * sight)));
    float bulge = PROJECTION == ORTHOGRAPHIC ? 0.0 : view.reach / dot(view.origin, view.origin);
    float nearest = depth * (1.0 - bulge) - 1.001 * sqrt(view.reach) * tilt - 1e-5 * length(to_centre);
    return nearest > 0.0 ? nearest : 0.0;
}

// Whether some ray may start inside the splat's icosahedron, and so enter through none of its faces.
bool encloses_origins(Splat splat, vec3 to_centre) {
    vec3 radii = 1.01 * ICOSAHEDRON_RADIUS * proxy_radii(splat, args.camera.alpha_min);
    if (PROJECTION != ORTHOGRAPHIC) return length(to_centre * splat.axes / radii) <= 1.0;
    return abs(dot(to_centre, args.camera.forward)) <= length(radii * (args.camera.forward * splat.axes));
}

void main() {
    args = arguments;
    uint index = invocation_index();
    if (index >= args.count) return;
    Splat splat = load_splat(args.rows, index);
    vec3 to_centre = splat.centre - args.camera.position;
    mat3 to_unit = transpose(mat3(splat.axes[0] / splat.scale.x, splat.axes[1] / splat.scale.y, splat.axes[2] / splat.scale.z));
    View view = View(to_unit, -(to_centre * splat.axes) / splat.scale, squared_reach(splat, args.camera.alpha_min), 0.0);

    vec3 radii = 1.001 * splat.scale * sqrt(max(view.reach, 0.0));
    mat3 to_world = mat3(args.camera.right, args.camera.down, args.camera.forward);
    Ellipsoid ellipsoid = Ellipsoid(
        to_centre * to_world,
        to_world[0] * splat.axes * radii, to_world[1] * splat.axes * radii, to_world[2] * splat.axes * radii);
    bool visible = view.reach >= 0.0 && !outside_frustum(ellipsoid);

#ifdef TILES
    Footprint footprint;
    ivec2 rows;
    if (visible) visible = find_footprint(ellipsoid, largest(radii), footprint, rows);
    if (!visible) {
        store_pair(args.extents, index, uvec2(NONE, 0));
        return;
    }
    uint key = floatBitsToUint(nearest_depth(splat, view, to_centre)) >> (31 - DEPTH_BITS);
    view.nearest = uintBitsToFloat(key << (31 - DEPTH_BITS));
    store_pair(args.extents, index, uvec2(key, pack_range(rows)));
    store_footprint(args.footprints, index, footprint);
#else
    if (!visible) {
        store(args.frame.views, 4 * index + 3, vec4(-1));
        return;
    }
    if ((STRUCTURE == ICOSAHEDRA || STRUCTURE == INSTANCED_ICOSAHEDRA) && encloses_origins(splat, to_centre)) {
        args.enclosing.at[1 + atomicAdd(args.enclosing.at[0], 1)] = index;
        view.nearest = -1.0;
    }
#endif
    store_view(args.frame.views, index, view);
    vec3 direction = to_centre * inversesqrt(max(dot(to_centre, to_centre), 1e-36));
    store(args.frame.colours, index, vec4(splat_colour(args.rows, index, direction), 0));
}
