// The shapes that stand for a splat in an acceleration structure.

// The circumradius of the icosahedron whose inradius is 1.
const float ICOSAHEDRON_RADIUS = 1.2584086;

// Half-axes of an ellipsoid that holds every peak of a hit, with room for the rounding of traversal.
// A splat too faint to be hit keeps a speck, since a refit may not change which proxies are active.
vec3 proxy_radii(Splat splat, float alpha_min) {
    vec3 radii = splat.scale * sqrt(max(squared_reach(splat, alpha_min), 1e-6));
    return 1.001 * radii + 1e-3 * largest(radii) + 1e-6 * largest(abs(splat.centre)) + 1e-18;
}
