// Runs a shader's `visit` once for each place of a rectangle that has the size `extent`. `places.rs` dispatches it.
#include "lib/cluster.glsl"

uvec2 extent();
void visit(ivec2 place);

bool is_inside(ivec2 place, uvec2 size) { return all(lessThan(uvec2(place), size)); }
ivec2 clamped(ivec2 place, uvec2 size) { return clamp(place, ivec2(0), ivec2(size) - 1); }
uint index_of(ivec2 place, uvec2 size) { return uint(place.y) * size.x + uint(place.x); }

#ifdef VECTORISED
// Starting an invocation costs lavapipe as much as a visit, so a workgroup takes a whole row.
void run() {
    ivec2 place = ivec2(local_index(), workgroup_index());
    for (; is_inside(place, extent()); place.x += int(gl_WorkGroupSize.x)) visit(place);
}
#else
void run() {
    uint row = invocation_index() / extent().x;
    if (row < extent().y) visit(ivec2(invocation_index() - row * extent().x, row));
}
#endif

// The nearest whole number, for magnitudes below 2²². Lavapipe converts floats to integers lane by lane, but it adds
// whole vectors, and this sum has the number in its lowest bits.
const float ROUNDING = 1.5 * float(1 << 23);
int rounded(float value) { return floatBitsToInt(floor(value + 0.5) + ROUNDING) - floatBitsToInt(ROUNDING); }
ivec2 rounded(vec2 value) { return ivec2(rounded(value.x), rounded(value.y)); }
ivec3 rounded(vec3 value) { return ivec3(rounded(value.xy), rounded(value.z)); }
