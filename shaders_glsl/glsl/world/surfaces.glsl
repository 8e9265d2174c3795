// Where rays meet meshes, and what they find there.

struct Material {
    vec3 colour;
    uint finish;
    float ior;
    bool thin;
    bool painted;
    float cutoff;
    uvec4 texture; // The first texel, the width and height (zero without a texture), and how each axis wraps.
};

// A point of a triangle, as a query reports it.
struct Meeting {
    float t;
    uint body;
    uint triangle;
    vec2 weights;
};

#define MEETING(query, committed) Meeting( \
    rayQueryGetIntersectionTEXT(query, committed), \
    rayQueryGetIntersectionInstanceCustomIndexEXT(query, committed), \
    rayQueryGetIntersectionPrimitiveIndexEXT(query, committed), \
    rayQueryGetIntersectionBarycentricsEXT(query, committed))

struct Surface {
    Material material; // With the colour of this point.
    bool is_hole;
    bool entered; // Whether the ray comes from outside.
    // Both face the ray: the triangle's own normal, and the smooth one.
    vec3 face;
    vec3 normal;
};

Material load_material(Meeting meeting) {
    uvec2 parts = body_parts(meeting.body);
    uint at = 3 * (parts.y + args.world.material_of.at[parts.x + meeting.triangle]);
    vec4 first = load(args.world.materials, at), second = load(args.world.materials, at + 1);
    return Material(first.rgb, uint(first.w), second.x, second.y != 0.0, second.z != 0.0, second.w, load_bits(args.world.materials, at + 2));
}

uint wrapped(float place, float size, uint mode) {
    if (mode == WRAP_REPEAT) place = mod(place, size);
    if (mode == WRAP_MIRROR) place = size - 0.5 - abs(mod(place, 2.0 * size) - size + 0.5);
    return min(uint(max(place, 0.0)), uint(size) - 1);
}

vec4 sample_texture(uvec4 texture, vec2 uv) {
    vec2 size = vec2(texture.yz), place = uv * size - 0.5, corner = floor(place);
    vec4 sum = vec4(0);
    [[unroll]] for (uint i = 0; i < 4; i++) {
        vec2 texel = corner + vec2(i & 1, i >> 1), weights = 1.0 - abs(place - texel);
        uint x = wrapped(texel.x, size.x, texture.w & 3), y = wrapped(texel.y, size.y, texture.w >> 2);
        sum += weights.x * weights.y * unpackUnorm4x8(args.world.texels.at[texture.x + y * texture.y + x]);
    }
    return sum;
}

Surface surface_at(Meeting meeting, Material material, vec3 direction) {
    uint first = 3 * (body_parts(meeting.body).x + meeting.triangle);
    vec3 weights = vec3(1.0 - meeting.weights.x - meeting.weights.y, meeting.weights), corners[3];
    vec4 normal_u = vec4(0), colour_v = vec4(0);
    [[unroll]] for (uint i = 0; i < 3; i++) {
        uint vertex = args.world.indices.at[first + i];
        [[unroll]] for (uint axis = 0; axis < 3; axis++) corners[i][axis] = args.world.positions.at[3 * vertex + axis];
        normal_u += weights[i] * load(args.world.attributes, 2 * vertex);
        colour_v += weights[i] * load(args.world.attributes, 2 * vertex + 1);
    }
    vec4 texel = vec4(1);
    if (material.texture.y != 0) texel = sample_texture(material.texture, vec2(normal_u.w, colour_v.w));
    material.colour *= texel.rgb * (material.painted ? colour_v.rgb : vec3(1));

    // Normals go into the world by the transposed inverse. Scaling the edges first keeps the product within float32.
    mat3 to_world = mat3(to_body(meeting.body));
    vec3 face = normalize(to_world * cross(normalize(corners[1] - corners[0]), normalize(corners[2] - corners[0])));
    if (!is_below(dot(face, face), 2.0)) face = -direction;
    bool entered = dot(face, direction) < 0.0;
    face = entered ? face : -face;
    vec3 normal = to_world * normal_u.xyz;
    normal *= inverse_length(normal) * sign(dot(normal, face));
    return Surface(material, texel.a < material.cutoff, entered, face, dot(normal, direction) < 0.0 ? normal : face);
}

// The share of unpolarised light that is reflected. `ratio` is the index on the ray's side over that on the other.
float fresnel(float cosine, float ratio) {
    float squared = 1.0 - ratio * ratio * (1.0 - cosine * cosine);
    if (squared <= 0.0) return 1.0;
    float refracted = sqrt(squared);
    vec2 a = vec2(ratio * cosine, cosine), b = vec2(refracted, ratio * refracted), amplitudes = (a - b) / (a + b);
    return 0.5 * dot(amplitudes, amplitudes);
}

// The share of the light that glass reflects. For a thin pane it counts both faces, and all reflections between them.
float reflectance(Surface surface, vec3 direction, float ratio) {
    float once = fresnel(-dot(direction, surface.normal), ratio);
    return surface.material.thin ? 2.0 * once / (1.0 + once) : once;
}

#ifdef RAY_QUERIES
layout(set = 2, binding = 0) uniform accelerationStructureEXT mesh_level;

// Where a ray first meets a mesh. The distance is FAR if it meets none.
Meeting nearest_surface(vec3 origin, vec3 direction) {
    if (args.world.meshes == 0) return Meeting(FAR, 0, 0, vec2(0));
    rayQueryEXT query;
    BEGIN_QUERY(query, mesh_level, gl_RayFlagsNoneEXT, 0xff, origin, direction, FAR);
    while (PROCEED(query)) {
        Meeting meeting = MEETING(query, false);
        Material material = load_material(meeting);
        bool is_hole = false;
        if (material.cutoff > 0.0) is_hole = surface_at(meeting, material, direction).is_hole;
        if (!is_hole) rayQueryConfirmIntersectionEXT(query);
    }
    if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT) return Meeting(FAR, 0, 0, vec2(0));
    return MEETING(query, true);
}

// What the meshes let through along a ray. Glass dims and tints it, but does not bend it.
// A triangle may be reported twice, so each traversal takes only the nearest glass behind the last.
vec3 through_meshes(vec3 origin, vec3 direction) {
    vec3 left = vec3(1);
    if (args.world.meshes == 0) return left;
    for (float passed = -1.0; passed < FAR && largest(left) > 1e-4;) {
        float nearest = FAR, farthest = passed;
        vec3 share = vec3(1);
        rayQueryEXT query;
        BEGIN_QUERY(query, mesh_level, gl_RayFlagsNoneEXT, 0xff, origin, direction, FAR);
        while (PROCEED(query)) {
            Meeting meeting = MEETING(query, false);
            if (meeting.t <= passed) continue;
            Material material = load_material(meeting);
            if (material.finish != GLASS && material.cutoff == 0.0) return vec3(0);
            Surface surface = surface_at(meeting, material, direction);
            if (surface.is_hole) continue;
            if (material.finish != GLASS) return vec3(0);
            if (meeting.t < nearest) share = surface.material.colour * (1.0 - reflectance(surface, direction, 1.0 / material.ior));
            nearest = min(nearest, meeting.t);
            farthest = max(farthest, meeting.t);
        }
        left *= share;
        passed = nearest < farthest ? nearest : FAR;
    }
    return left;
}
#else
// A pipeline traces only worlds without meshes.
Meeting nearest_surface(vec3 origin, vec3 direction) { return Meeting(FAR, 0, 0, vec2(0)); }
vec3 through_meshes(vec3 origin, vec3 direction) { return vec3(1); }
#endif
