// The shapes that stand for a splat in an acceleration structure.

// The circumradius of the icosahedron whose inradius is 1.
const float ICOSAHEDRON_RADIUS = 1.2584086;

// Half-axes of an ellipsoid that holds every peak of a hit, with room for the rounding of traversal. A splat too faint
// to be hit keeps a tiny proxy, since a refit may not change which proxies are active.
vec3 proxy_radii(Splat splat, vec2 threshold) {
    vec3 radii = splat.scale * sqrt(max(squared_reach(splat.opacity, threshold), 1e-6));
    return 1.001 * radii + 1e-3 * largest(radii) + 1e-6 * largest(abs(splat.centre)) + 1e-18;
}

// The matrix that takes the unit ball to that ellipsoid.
mat3 proxy_shape(Splat splat, vec2 threshold) {
    vec3 radii = proxy_radii(splat, threshold);
    return mat3(splat.axes[0] * radii.x, splat.axes[1] * radii.y, splat.axes[2] * radii.z);
}

// Half the sides of the world-aligned box around such a shape.
vec3 half_sides(mat3 shape) {
    mat3 rows = transpose(shape);
    return vec3(length(rows[0]), length(rows[1]), length(rows[2]));
}

// Factors on an icosahedron's size. Tracing decides with TRACED_MARGIN whether a splat encloses a ray's origin. Such
// splats are found with the larger LISTED_MARGIN, so that rounding cannot hide one.
const float TRACED_MARGIN = 1.01, LISTED_MARGIN = 1.05;
