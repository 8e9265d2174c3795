// What every shader starts with: buffer types, its arguments and its place in the dispatch.
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_scalar_block_layout : require
#extension GL_EXT_control_flow_attributes : require
#if defined(RAY_GENERATION) || defined(MISS) || defined(INTERSECTION) || defined(ANY_HIT)
#define RAY_STAGE
#extension GL_EXT_ray_tracing : require
#endif
// On a GPU, a ray that traverses a structure is short of registers.
#if defined(PORTABLE) && (defined(RAY_QUERIES) || defined(RAY_STAGE))
#define FEW_REGISTERS
#endif
#ifdef VECTORISED
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
// Lavapipe has no subgroup operations in the stages of a ray-tracing pipeline.
#if !defined(SHUFFLES) && !defined(RAY_STAGE)
#define SHUFFLES
#endif
#endif
#ifdef SHUFFLES
#extension GL_KHR_shader_subgroup_basic : require
#extension GL_KHR_shader_subgroup_shuffle : require
#endif
#ifdef RAY_QUERIES
#extension GL_EXT_ray_query : require
#endif
#ifdef FLOAT_ATOMICS
#extension GL_EXT_shader_atomic_float : require
#endif

#ifndef RAY_STAGE
layout(local_size_x_id = 0) in;
#endif

layout(buffer_reference, scalar, buffer_reference_align = 4) buffer Floats { float at[]; };
layout(buffer_reference, scalar, buffer_reference_align = 4) buffer Words { uint at[]; };

#ifdef VECTORISED
// A CPU driver gathers each scalar on its own, whatever its width, so wide scalars halve the gathers.
layout(buffer_reference, scalar, buffer_reference_align = 8) buffer Pairs { uint64_t at[]; };
layout(buffer_reference, scalar, buffer_reference_align = 16) buffer Quads { u64vec2 at[]; };

uvec2 load_pair(Pairs pairs, uint i) { return unpackUint2x32(pairs.at[i]); }
void store_pair(Pairs pairs, uint i, uvec2 pair) { pairs.at[i] = packUint2x32(pair); }

uvec4 load_bits(Quads quads, uint i) {
    u64vec2 halves = quads.at[i];
    return uvec4(unpackUint2x32(halves.x), unpackUint2x32(halves.y));
}

void store_bits(Quads quads, uint i, uvec4 bits) { quads.at[i] = u64vec2(packUint2x32(bits.xy), packUint2x32(bits.zw)); }
#else
layout(buffer_reference, scalar, buffer_reference_align = 8) buffer Pairs { uvec2 at[]; };
layout(buffer_reference, scalar, buffer_reference_align = 16) buffer Quads { uvec4 at[]; };

uvec2 load_pair(Pairs pairs, uint i) { return pairs.at[i]; }
void store_pair(Pairs pairs, uint i, uvec2 pair) { pairs.at[i] = pair; }
uvec4 load_bits(Quads quads, uint i) { return quads.at[i]; }
void store_bits(Quads quads, uint i, uvec4 bits) { quads.at[i] = bits; }
#endif

vec4 load(Quads quads, uint i) { return uintBitsToFloat(load_bits(quads, i)); }
void store(Quads quads, uint i, vec4 quad) { store_bits(quads, i, floatBitsToUint(quad)); }

#include "interface"

layout(set = 0, binding = 0, scalar) uniform Arguments { ARGUMENTS arguments; };

void run();

#ifdef VECTORISED
// A CPU driver would read the uniform block again in each turn of a loop.
ARGUMENTS args;

void main() {
    COPY_ARGUMENTS
    run();
}
#else
#define args arguments

void main() { run(); }
#endif

#ifdef RAY_QUERIES
// Vulkan may report any candidate more than once. Under the restriction `report-twice`, every one is.
bool repeats_next = false;

bool repeats() {
    bool now = REPORTS_TWICE != 0 && repeats_next;
    repeats_next = false;
    return now;
}

#define BEGIN_QUERY(query, top, flags, mask, origin, direction, limit) \
    repeats_next = false; \
    rayQueryInitializeEXT(query, top, flags, mask, origin, 0.0, direction, limit)
#define PROCEED(query) (repeats() || (repeats_next = rayQueryProceedEXT(query)))
#endif

const float FAR = 3e38;
const uint NONE = 0xffffffffu;

// Whether a value's magnitude is below a limit. False for a NaN. A driver may assume that floats are never NaN and
// invert a comparison of them, so this compares the bits.
bool is_below(float value, float limit) { return (floatBitsToInt(value) & 0x7fffffff) < floatBitsToInt(limit); }

uint saturating_sum(uint a, uint b) { return a + min(b, NONE - a); }

#ifndef RAY_STAGE
// Dispatches wrap into a second axis, since one holds only 65,535 workgroups.
uint workgroup_index() { return gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x; }
uint invocation_index() { return workgroup_index() * gl_WorkGroupSize.x + gl_LocalInvocationIndex; }
#endif
