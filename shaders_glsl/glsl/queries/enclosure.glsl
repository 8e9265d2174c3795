// Whether some ray may start inside a splat's icosahedron, and so enter through none of its faces.
bool encloses_origins(Splat splat, float margin) {
    vec3 to_centre = splat.centre - args.camera.position;
    vec3 radii = margin * ICOSAHEDRON_RADIUS * proxy_radii(splat, args.camera.alpha_min);
    if (PROJECTION != ORTHOGRAPHIC) return is_below(length(to_centre * splat.axes / radii), 1.0);
    return abs(dot(to_centre, args.camera.forward)) <= length(radii * (args.camera.forward * splat.axes));
}

// Tracing decides with the first. The list is made with the second, so that rounding cannot keep a splat out of it.
const float TRACED_MARGIN = 1.01, LISTED_MARGIN = 1.05;
