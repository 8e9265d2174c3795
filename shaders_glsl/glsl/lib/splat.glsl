// A splat's parameters. Its row is GEOMETRY_QUADS quads, then its SH coefficients as RGB triples.

const uint SH_COUNT = (SH_DEGREE + 1) * (SH_DEGREE + 1);
const uint SH_QUADS = (3 * SH_COUNT + 3) / 4;
const uint ROW_QUADS = GEOMETRY_QUADS + SH_QUADS;

float largest(vec3 v) { return max(v.x, max(v.y, v.z)); }

struct Splat {
    vec3 centre;
    float opacity;
    vec3 scale;
    vec4 rotation; // Of unit length, w first.
    mat3 axes;
};

Splat load_splat(Quads rows, uint index) {
    vec4 first = load(rows, index * ROW_QUADS);
    vec3 scale = load(rows, index * ROW_QUADS + 1).xyz;
    vec4 rotation = normalize(load(rows, index * ROW_QUADS + 2));
    float w = rotation.x, x = rotation.y, y = rotation.z, z = rotation.w;
    mat3 axes = mat3(
        1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y),
        2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x),
        2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y));
    // The floor keeps the unit frame invertible.
    return Splat(first.xyz, first.w, max(scale, 1e-7 * largest(scale)), rotation, axes);
}

bool is_sky(Quads rows, uint index) { return Floats(rows).at[4 * index * ROW_QUADS + SKY_FLAG] != 0.0; }

// The squared distance, in deviations, within which alpha reaches alpha_min * opacity^power. Negative if it never does.
// `threshold` holds the least opacity that does, and 1 / (1 - power).
float squared_reach(float opacity, vec2 threshold) { return 2.0 * log(max(opacity / threshold.x, 0.5)) / threshold.y; }
