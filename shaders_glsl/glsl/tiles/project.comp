#version 460
// For each splat of the slab's chunks: its unit frame, colour, silhouette and depths as the camera sees them.
#include "lib/prelude.glsl"
#include "lib/pages.glsl"
#include "lib/splat.glsl"
#include "lib/harmonics.glsl"
#include "lib/camera.glsl"
#include "lib/projected.glsl"
#include "lib/raster.glsl"
#include "lib/footprint.glsl"
#include "tiles/silhouette.glsl"
#include "tiles/cells.glsl"
#include "tiles/depth_key.glsl"

// Bounds on the depths of a splat's hits, which lie within `radius` of its centre.
// A peak u is perpendicular to its ray in the unit frame. So it leaves the plane that faces the camera there by
// |u|^2 / |origin| towards the camera, and moves along the line of sight only as far as that plane is tilted.
vec2 depth_bounds(Splat splat, ProjectedSplat projected, vec3 to_centre, float radius) {
    vec3 view_direction = PROJECTION == ORTHOGRAPHIC ? args.camera.forward : to_centre * inverse_length(to_centre);
    float depth = dot(to_centre, view_direction), rounding = 1e-5 * length(to_centre);
    vec3 unit_view = projected.to_unit * view_direction;
    float tilt = length(cross(splat.scale * (view_direction * splat.axes), unit_view * inverse_length(unit_view)));
    float bulge = PROJECTION == ORTHOGRAPHIC ? 0.0 : projected.reach / max(dot(projected.origin, projected.origin), 1e-12);
    float along = 1.001 * sqrt(projected.reach) * tilt, nearest = depth * (1.0 - bulge) - along;
    // A ray from a point is longer than its part along the line of sight.
    float farthest = PROJECTION == ORTHOGRAPHIC ? depth + along : length(vec2(depth + along, radius));
    return vec2(max(nearest, depth - radius) - rounding, max(min(farthest, depth + radius) + 10.0 * rounding, 0.0));
}

// Projects a splat for the traced look. Returns false if no ray can hit the splat.
bool project_traced(Splat splat, uint index, out ProjectedSplat projected, out Silhouette silhouette, out vec2 depths) {
    projected = project(splat, index);
    vec3 to_centre = splat.centre - args.camera.position, radii = 1.001 * splat.scale * sqrt(max(projected.reach, 0.0));
    Ellipsoid ellipsoid = in_camera_space(to_centre, splat.axes, radii);
    if (projected.reach < 0.0 || outside_frustum(ellipsoid, false)) return false;
    silhouette = ellipsoid_silhouette(ellipsoid, largest(radii));
    depths = depth_bounds(splat, projected, to_centre, largest(radii));
    return true;
}

bool project_raster(Splat splat, uint index, out ProjectedSplat projected, out Silhouette silhouette, out vec2 depths) {
    RasterSplat raster = rasterise(splat);
    splat.opacity = raster.opacity;
    vec2 focal = args.camera.shown_focal;
    mat2 to_unit = whitening(raster) * mat2(focal.x, 0, 0, focal.y);
    projected = ProjectedSplat(mat3(to_unit), raster.centre, squared_reach(splat.opacity, args.camera.threshold), 0.0, FAR, index);
    silhouette = ellipse(raster.centre.xy, 1.002 * projected.reach * raster.covariance / (focal.xxy * focal.xyy));
    depths = raster.centre.zz;
    return projected.reach >= 0.0;
}

// Projects a splat into a place of the pool. Returns its depth key and pixel rows, or the key NONE if no ray can hit
// it.
uvec2 add_to_pool(uint place, uint row) {
    Splat splat = load_splat(args.frame.rows, row);
    uint index = rank_of(row);
    ProjectedSplat projected;
    Silhouette silhouette;
    vec2 depths;
    if (LOOK == TRACED) {
        if (!project_traced(splat, index, projected, silhouette, depths)) return uvec2(NONE, 0);
    } else if (!project_raster(splat, index, projected, silhouette, depths)) {
        return uvec2(NONE, 0);
    }

    Footprint footprint;
    ivec2 rows;
    if (!find_footprint(silhouette, footprint, rows)) return uvec2(NONE, 0);
    if (args.slab_number > 0 && !any_open(uvec2(footprint.columns), uvec2(rows))) return uvec2(NONE, 0);

    uint key = depth_key(depths.x);
    projected.nearest = key_depth(key);
    projected.farthest = depths.y;
    store_projected(args.frame.projected, place, projected);
    store_footprint(args.pool.footprints, place, footprint);
    store_pair(args.pool.reaches, place, uvec2(floatBitsToUint(depths.y), pack_range(ivec2(footprint.columns))));
    vec3 colour = splat_colour(args.frame.rows, row, splat.centre - args.camera.position);
    store_pair(args.frame.colours, index, pack_colour(shown_colour(colour, index)));
    if (RECORD == RECORD_SPLATS) args.frame.places.at[index] = place;
    return uvec2(key, pack_range(rows));
}

void run() {
    uvec2 carried_and_added = load_pair(Pairs(args.pool.slab), SLAB_CARRIED / 2);
    if (invocation_index() >= carried_and_added.y) return;
    uint place = carried_and_added.x + invocation_index();
    uint turn = args.pool.chunks.at[place / CHUNK] * CHUNK + place % CHUNK;
    uvec2 extent = uvec2(NONE, 0);
    if (turn < args.count) extent = add_to_pool(place, args.order.at[in_pages(turn)]);
    store_pair(args.pool.extents, place, extent);
}
