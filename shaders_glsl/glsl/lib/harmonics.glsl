// Real spherical harmonics, in the order and signs of the original 3DGS code.

// Dual numbers: a value, then its gradient. The compiler drops the gradients where nothing reads them.
vec4 times(vec4 a, vec4 b) { return vec4(a.x * b.x, a.x * b.yzw + b.x * a.yzw); }

vec4[16] sh_basis(vec3 direction) {
    vec4 x = vec4(direction.x, 1, 0, 0), y = vec4(direction.y, 0, 1, 0), z = vec4(direction.z, 0, 0, 1);
    vec4 xx = times(x, x), yy = times(y, y), zz = times(z, z), xy = times(x, y);
    return vec4[16](
        vec4(0.28209479177, 0, 0, 0),
        -0.4886025119 * y,
        0.4886025119 * z,
        -0.4886025119 * x,
        1.09254843059 * xy,
        -1.09254843059 * times(y, z),
        0.31539156525 * (2.0 * zz - xx - yy),
        -1.09254843059 * times(x, z),
        0.5462742153 * (xx - yy),
        -0.59004358993 * times(y, 3.0 * xx - yy),
        2.89061144264 * times(xy, z),
        -0.45704579946 * times(y, 4.0 * zz - xx - yy),
        0.37317633259 * times(z, 2.0 * zz - 3.0 * xx - 3.0 * yy),
        -0.45704579946 * times(x, 4.0 * zz - xx - yy),
        1.44530572132 * times(z, xx - yy),
        -0.59004358993 * times(x, xx - 3.0 * yy));
}

vec3[16] load_sh(Quads rows, uint index) {
    vec3 sh[16];
    [[unroll]] for (uint quad = 0; quad < SH_QUADS; quad++) {
        vec4 values = load(rows, index * ROW_QUADS + GEOMETRY_QUADS + quad);
        [[unroll]] for (uint i = 0; i < 4; i++) sh[(4 * quad + i) / 3][(4 * quad + i) % 3] = values[i];
    }
    return sh;
}

vec3 sh_colour(vec4 basis[16], vec3 sh[16]) {
    vec3 colour = vec3(0.5);
    [[unroll]] for (uint i = 0; i < SH_COUNT; i++) colour += basis[i].x * sh[i];
    return max(colour, 0.0);
}

float inverse_length(vec3 v) { return inversesqrt(max(dot(v, v), 1e-36)); }

#ifdef FEW_REGISTERS
// A ray works out each hit's colour while its k-buffer fills the registers. The compiler would load all
// coefficients at once, so this loop must not be unrolled, and loads four coefficients at a time.
vec3 splat_colour(Quads rows, uint index, vec3 to_centre) {
    vec4 basis[16] = sh_basis(to_centre * inverse_length(to_centre));
    uint first = index * ROW_QUADS + GEOMETRY_QUADS;
    vec3 colour = vec3(0.5);
    [[dont_unroll]] for (uint turn = 0; turn < (SH_COUNT + 3) / 4; turn++) {
        vec4 weights = vec4(0);
        [[unroll]] for (uint i = 0; i < SH_COUNT; i++) weights[i % 4] = turn == i / 4 ? basis[i].x : weights[i % 4];
        uvec3 quads = first + min(3 * turn + uvec3(0, 1, 2), SH_QUADS - 1);
        vec4 a = load(rows, quads.x), b = load(rows, quads.y), c = load(rows, quads.z);
        colour += mat4x3(a.xyz, a.w, b, c.x, c.yzw) * weights;
    }
    return max(colour, 0.0);
}
#else
// `to_centre` runs from the camera to the splat.
vec3 splat_colour(Quads rows, uint index, vec3 to_centre) {
    return sh_colour(sh_basis(to_centre * inverse_length(to_centre)), load_sh(rows, index));
}
#endif
