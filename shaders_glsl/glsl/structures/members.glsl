// The splats that a proxy stands for, however traversal has reported it.
#include "lib/proxy.glsl"
#include "structures/enclosure.glsl"

const bool TRIANGLES = STRUCTURE == ICOSAHEDRA || STRUCTURE == INSTANCED_ICOSAHEDRA;
const bool INSTANCED = STRUCTURE == INSTANCED_BOXES || STRUCTURE == INSTANCED_ICOSAHEDRA;

// The depth of a proxy and the depth of its peak are rounded differently.
const float SLACK = 1e-5;
// Candidates between two updates of the bound.
const uint BATCH = 4;
// The length of the ray by which a world finds the guard boxes around a point.
const float POINT = 1e-20;

struct Proxy {
    uint instance;
    uint custom_index;
    uint primitive;
    // Whether it is the guard box of an icosahedron.
    bool is_guard;
};

#define QUERIED_PROXY(query, is_guard) Proxy( \
    rayQueryGetIntersectionInstanceIdEXT(query, false), \
    rayQueryGetIntersectionInstanceCustomIndexEXT(query, false), \
    rayQueryGetIntersectionPrimitiveIndexEXT(query, false), \
    is_guard)

// The row of one of a proxy's splats. The proxy's scene has these `slots` of `order`. The last box may not be full, and
// its missing members do not exist.
uint member_row(Proxy proxy, uint member, uvec2 slots, out bool exists) {
    exists = true;
    if (INSTANCED && !proxy.is_guard) {
#ifdef WORLD
        return args.order.at[in_pages(proxy.instance)];
#else
        return in_pages(proxy.custom_index);
#endif
    }
    uint slot = slots.x + (TRIANGLES && !proxy.is_guard ? proxy.primitive / 20 : proxy.primitive * SPLATS_PER_BOX + member);
    // A bottom level holds a run of pages, and its instance's custom index is the first of those pages.
    if (PAGED != NOT_PAGED) slot += CHUNK * proxy.custom_index;
    exists = SPLATS_PER_BOX == 1 || slot < slots.y;
    return args.order.at[min(slot, slots.y - 1)];
}

// The splat of a row, from a ray's origin. An icosahedron is found by the face through which the ray enters, unless it
// encloses the origin. No ray hits a splat that was found in the way that is not its own.
ProjectedSplat candidate(uint row, uint index, vec3 eye, bool exists, bool found_as_enclosing) {
    Splat splat = load_splat(args.frame.rows, row);
    ProjectedSplat projected = project_from(splat, index, eye);
    if (!exists || (TRIANGLES && found_as_enclosing != encloses_origins(splat, eye, TRACED_MARGIN))) projected.reach = -1.0;
    return projected;
}

// A ray in the axes of one body. That changes neither a peak's depth nor its alpha. A plain scene is one body.
struct InBody {
    uint body;
    uvec2 slots;
    vec3 origin;
    Ray ray;
};

#ifdef WORLD
// Splats in pages all belong to the first body.
uint body_of(Proxy proxy) { return PAGED != NOT_PAGED ? 0 : proxy.custom_index; }

InBody enter(uint body, vec3 origin, vec3 direction) {
    mat3x4 rows = to_body(body);
    uvec2 slots = PAGED != NOT_PAGED ? uvec2(0, args.splats) : body_parts(body);
    return InBody(body, slots, vec4(origin, 1) * rows, Ray(vec3(0), vec4(direction, 0) * rows, true));
}
#else
uint body_of(Proxy proxy) { return 0; }

InBody enter(uint body, vec3 origin, vec3 direction) { return InBody(0, uvec2(0, args.splats), origin, Ray(vec3(0), direction, true)); }
#endif

// One of a proxy's splats. Its hit is known by its body in the high bits, and its rank in the low ones.
ProjectedSplat proxy_member(InBody in_body, Proxy proxy, uint member) {
    bool exists;
    uint row = member_row(proxy, member, in_body.slots, exists);
    return candidate(row, in_body.body << args.world.row_bits | rank_of(row), in_body.origin, exists, proxy.is_guard);
}
