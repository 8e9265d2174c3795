// Finding the splats whose icosahedra enclose the origins of rays. Traversal would miss them.

// Whether a ray from `eye` starts inside a splat's icosahedron, and so enters through none of its faces. An orthographic
// camera has one list for all its rays, so there it is whether any of them may.
bool encloses_origins(Splat splat, vec3 eye, float margin) {
#ifdef WORLD
    const bool FROM_A_POINT = true;
#else
    const bool FROM_A_POINT = PROJECTION != ORTHOGRAPHIC;
#endif
    vec3 to_centre = splat.centre - (FROM_A_POINT ? eye : args.camera.position);
    vec3 radii = margin * ICOSAHEDRON_RADIUS * proxy_radii(splat, args.camera.threshold);
    if (FROM_A_POINT) return is_below(length(to_centre * splat.axes / radii), 1.0);
    return abs(dot(to_centre, args.camera.forward)) <= length(radii * (args.camera.forward * splat.axes));
}
