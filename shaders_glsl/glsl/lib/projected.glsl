// A splat as one camera sees it, and the test of a ray against it.

// In a raster look the splat is flat: its unit frame lies on the image plane, and `origin` holds its centre on that
// plane and its depth.
struct ProjectedSplat {
    mat3 to_unit;  // From world directions to the splat's unit frame.
    vec3 origin;   // The camera's position in that frame.
    float reach;   // See `squared_reach`.
    float nearest; // No ray hits the splat at a smaller depth.
    float farthest; // Nor at a greater one.
    uint index;    // The splat's index in the scene.
};

ProjectedSplat project_from(Splat splat, uint index, vec3 eye) {
    vec3 inverse_scale = 1.0 / splat.scale;
    mat3 to_unit = transpose(mat3(splat.axes[0] * inverse_scale.x, splat.axes[1] * inverse_scale.y, splat.axes[2] * inverse_scale.z));
    vec3 origin = (eye - splat.centre) * splat.axes * inverse_scale;
    return ProjectedSplat(to_unit, origin, squared_reach(splat.opacity, args.camera.threshold), 0.0, FAR, index);
}

ProjectedSplat project(Splat splat, uint index) { return project_from(splat, index, args.camera.position); }

void store_projected(Quads pool, uint place, ProjectedSplat splat) {
    [[unroll]] for (uint i = 0; i < 3; i++) store(pool, 4 * place + i, vec4(splat.to_unit[i], splat.origin[i]));
    store_bits(pool, 4 * place + 3, uvec4(floatBitsToUint(vec2(splat.reach, splat.nearest)), splat.index, floatBitsToUint(splat.farthest)));
}

ProjectedSplat load_projected(Quads pool, uint place) {
    vec4 x = load(pool, 4 * place), y = load(pool, 4 * place + 1), z = load(pool, 4 * place + 2);
    uvec4 rest = load_bits(pool, 4 * place + 3);
    vec3 limits = uintBitsToFloat(rest.xyw);
    return ProjectedSplat(mat3(x.xyz, y.xyz, z.xyz), vec3(x.w, y.w, z.w), limits.x, limits.y, limits.z, rest.z);
}

// The point of a ray where a splat is densest.
struct Peak {
    float t;
    float squared_distance;
    vec3 position; // In the unit frame.
};

Peak find_peak(ProjectedSplat splat, Ray ray) {
    if (LOOK != TRACED) {
        vec2 offset = ray.direction.xy - splat.origin.xy;
        vec2 u = vec2(splat.to_unit[0].x * offset.x, 0) + splat.to_unit[1].xy * offset.y;
        return Peak(splat.origin.z, dot(u, u), vec3(u, 0));
    }
    vec3 o = splat.origin;
    if (PROJECTION == ORTHOGRAPHIC) o += splat.to_unit * ray.offset;
    vec3 d = splat.to_unit * ray.direction;
    // Cross products, since o + t d cancels in float32 on flat splats.
    vec3 normal = cross(o, d);
    float inverse_dd = 1.0 / dot(d, d);
    return Peak(-dot(o, d) * inverse_dd, dot(normal, normal) * inverse_dd, cross(d * inverse_dd, normal));
}

// This compares bits, so that a NaN is no hit.
bool is_within(ProjectedSplat splat, Peak peak) {
    return (floatBitsToInt(peak.squared_distance) & 0x7fffffff) <= floatBitsToInt(splat.reach);
}

// Equal to opacity * exp(-distance^2 / 2), before the clamp to `alpha_max`.
float peak_alpha(ProjectedSplat splat, Peak peak) {
    return args.camera.threshold.x * exp(0.5 * (args.camera.threshold.y * splat.reach - peak.squared_distance));
}

// A colour in one pair: each channel plus one, as a float with 4 bits of exponent and 17 of mantissa. Up to white, the
// error is below four millionths. Packing pays because loading colours takes a tenth of the tracing time on a CPU
// driver.
uvec2 pack_colour(vec3 colour) {
    uvec3 bits = (floatBitsToUint(min(colour, 65000.0) + 1.0) - floatBitsToUint(1.0) + 32) >> 6;
    return uvec2(bits.r | bits.b << 21, bits.g | bits.b >> 11 << 21);
}

vec3 unpack_colour(uvec2 pair) {
    uvec3 bits = uvec3(pair & 0x1fffff, pair.x >> 21 | pair.y >> 21 << 11);
    return uintBitsToFloat((bits << 6) + floatBitsToUint(1.0)) - 1.0;
}
