// A splat as one camera sees it, and the test of a ray against it.

struct View {
    mat3 to_unit;  // From world directions to the splat's unit frame.
    vec3 origin;   // The camera's position in that frame.
    float reach;   // See `squared_reach`.
    float nearest; // For tiles, no ray hits it at a smaller depth. For ray queries, negative if it encloses origins.
};

void store_view(Quads views, uint index, View view) {
    [[unroll]] for (uint i = 0; i < 3; i++) store(views, 4 * index + i, vec4(view.to_unit[i], view.origin[i]));
    store_pair(Pairs(views), 8 * index + 6, floatBitsToUint(vec2(view.reach, view.nearest)));
}

View load_view(Quads views, uint index) {
    vec4 x = load(views, 4 * index), y = load(views, 4 * index + 1), z = load(views, 4 * index + 2);
    vec2 rest = uintBitsToFloat(load_pair(Pairs(views), 8 * index + 6));
    return View(mat3(x.xyz, y.xyz, z.xyz), vec3(x.w, y.w, z.w), rest.x, rest.y);
}

// The point of a ray where a splat is densest.
struct Peak {
    float t;
    float squared_distance;
    vec3 position; // In the unit frame.
};

Peak find_peak(View view, Ray ray) {
    vec3 o = view.origin;
    if (PROJECTION == ORTHOGRAPHIC) o += view.to_unit * ray.offset;
    vec3 d = view.to_unit * ray.direction;
    // Cross products, since o + t d cancels in float32 on flat splats.
    vec3 normal = cross(o, d);
    float inverse_dd = 1.0 / dot(d, d);
    return Peak(-dot(o, d) * inverse_dd, dot(normal, normal) * inverse_dd, cross(d * inverse_dd, normal));
}

// Equal to opacity * exp(-distance^2 / 2), before the clamp to `alpha_max`.
float peak_alpha(View view, Peak peak) {
    return args.camera.alpha_min * exp(0.5 * (view.reach - peak.squared_distance));
}
