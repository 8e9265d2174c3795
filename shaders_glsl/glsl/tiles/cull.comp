#version 460
// Once a frame for each chunk: whether it is in view, the pixels that it may cover, and the least depth of its hits.
#include "lib/prelude.glsl"
#include "lib/pages.glsl"
#include "lib/camera.glsl"
#include "lib/box.glsl"
#include "lib/splat.glsl"
#include "lib/raster.glsl"
#include "lib/footprint.glsl"
#include "tiles/silhouette.glsl"
#include "tiles/depth_key.glsl"

// The silhouette of the box that has the ellipsoid's axes as half-edges.
Silhouette box_silhouette(Ellipsoid e, float radius) {
    if (PROJECTION == FISHEYE || PROJECTION == PANORAMA) return ellipsoid_silhouette(e, radius);
    if (PROJECTION == PERSPECTIVE && e.centre.z < 1.01 * extent_along(e, vec3(0, 0, 1), true)) return whole_image();
    Silhouette s = Silhouette(vec2(FAR), vec2(-FAR), vec3(0), false);
    [[unroll]] for (uint corner = 0; corner < 8; corner++) {
        vec3 signs = 2.0 * vec3(uvec3(corner) >> uvec3(0, 1, 2) & 1) - 1.0;
        vec3 point = e.centre + signs * mat3(e.x, e.y, e.z);
        vec2 image = PROJECTION == PERSPECTIVE ? point.xy / point.z : point.xy;
        s.low = min(s.low, image);
        s.high = max(s.high, image);
    }
    return s;
}

// A rasterised splat covers the points (xy + dxy - slope dz) / z, dilated. Its centre (xy, z) lies in the chunk's box,
// and so does the centre plus the offset (dxy, dz). `centre` and `half_sides` give that box in the camera's frame.
Silhouette raster_silhouette(vec3 centre, vec3 half_sides) {
    vec2 inverse_depths = 1.0 / max(centre.z + vec2(1, -1) * half_sides.z, RASTER_NEAR);
    vec2 slope = min((abs(centre.xy) + half_sides.xy) * inverse_depths.y, args.camera.steepest);
    vec2 reach = half_sides.xy + slope * half_sides.z;
    vec2 x = interval_product(centre.x + vec2(-1, 1) * reach.x, inverse_depths);
    vec2 y = interval_product(centre.y + vec2(-1, 1) * reach.y, inverse_depths);
    vec2 dilation = sqrt(1.005 * DILATION * squared_reach(1.0, args.camera.threshold)) / args.camera.shown_focal;
    return Silhouette(vec2(x.x, y.x) - dilation, vec2(x.y, y.y) + dilation, vec3(0), false);
}

void run() {
    uint chunk = invocation_index();
    if (chunk >= args.chunks) return;
    Box box = load_box(args.bounds, page_of(chunk));
    vec3 low = box.low - args.camera.position, high = box.high - args.camera.position, to_centre = 0.5 * (low + high);
    vec3 half_size = 0.5 * (high - low) + 1e-5 * length(max(-low, high));
    Ellipsoid e = in_camera_space(to_centre, mat3(1), half_size);

    vec3 half_sides = vec3(1) * mat3(abs(e.x), abs(e.y), abs(e.z));
    float nearest = length(max(abs(to_centre) - half_size, 0.0));
    if (PROJECTION == ORTHOGRAPHIC || LOOK != TRACED) nearest = e.centre.z - half_sides.z;
    bool in_view = LOOK == TRACED ? !outside_frustum(e, true) : e.centre.z + half_sides.z > RASTER_NEAR && box.low.x <= box.high.x;

    uint key = NONE;
    Footprint footprint;
    ivec2 rows;
    if (in_view && find_footprint(LOOK == TRACED ? box_silhouette(e, length(half_size)) : raster_silhouette(e.centre, half_sides), footprint, rows)) {
        key = depth_key(0.9999 * nearest);
        store_pair(args.rectangles, chunk, uvec2(pack_range(ivec2(footprint.columns)), pack_range(rows)));
    }
    store_pair(args.keys, chunk, uvec2(key, 0));
}
