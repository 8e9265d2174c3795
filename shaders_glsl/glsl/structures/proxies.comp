#version 460
// Writes the input of an acceleration-structure build: the splats' proxies, in the order given.
#include "lib/prelude.glsl"
#include "lib/pages.glsl"
#include "lib/splat.glsl"
#include "lib/proxy.glsl"

const float PHI = 1.61803398875;
const vec3 CORNERS[12] = vec3[](
    vec3(0, 1, PHI), vec3(0, -1, PHI), vec3(0, 1, -PHI), vec3(0, -1, -PHI),
    vec3(1, PHI, 0), vec3(-1, PHI, 0), vec3(1, -PHI, 0), vec3(-1, -PHI, 0),
    vec3(PHI, 0, 1), vec3(PHI, 0, -1), vec3(-PHI, 0, 1), vec3(-PHI, 0, -1));
// Counter-clockwise from outside, which makes the outside the front.
const uvec3 FACES[20] = uvec3[](
    uvec3(0, 1, 8), uvec3(0, 10, 1), uvec3(0, 4, 5), uvec3(0, 8, 4), uvec3(0, 5, 10),
    uvec3(1, 7, 6), uvec3(1, 6, 8), uvec3(1, 10, 7), uvec3(2, 9, 3), uvec3(2, 3, 11),
    uvec3(2, 5, 4), uvec3(2, 4, 9), uvec3(2, 11, 5), uvec3(3, 6, 7), uvec3(3, 9, 6),
    uvec3(3, 7, 11), uvec3(4, 8, 9), uvec3(5, 11, 10), uvec3(6, 9, 8), uvec3(7, 10, 11));

void write_vector(uint at, vec3 v) {
    [[unroll]] for (uint i = 0; i < 3; i++) args.proxies.at[at + i] = v[i];
}

void write_box(uint slot) {
    vec3 low = vec3(FAR), high = vec3(-FAR);
    for (uint i = slot * SPLATS_PER_BOX; i < min((slot + 1) * SPLATS_PER_BOX, args.count); i++) {
        Splat splat = load_splat(args.rows, args.order.at[i]);
        vec3 half_size = half_sides(proxy_shape(splat, args.threshold));
        if (STAGE == GUARD_BOXES) half_size *= LISTED_MARGIN * ICOSAHEDRON_RADIUS;
        low = min(low, splat.centre - half_size);
        high = max(high, splat.centre + half_size);
    }
    write_vector(6 * slot, low);
    write_vector(6 * slot + 3, high);
}

void write_icosahedron(uint slot, vec3 centre, mat3 shape) {
    [[unroll]] for (uint i = 0; i < 12; i++) {
        write_vector(3 * (12 * slot + i), centre + shape * (ICOSAHEDRON_RADIUS * normalize(CORNERS[i])));
    }
    [[unroll]] for (uint i = 0; i < 60; i++) args.indices.at[60 * slot + i] = 12 * slot + FACES[i / 3][i % 3];
}

// A VkAccelerationStructureInstanceKHR.
void write_instance(uint slot, uint rank, vec3 centre, mat3 shape) {
    mat3x4 place = mat3x4(args.place_x, args.place_y, args.place_z);
    [[unroll]] for (uint i = 0; i < 3; i++) store(Quads(args.proxies), 4 * slot + i, vec4(place[i].xyz * shape, dot(place[i], vec4(centre, 1))));
    store_pair(Pairs(args.proxies), 8 * slot + 6, uvec2((args.body == NONE ? rank : args.body) | PROXY_MASK << 24, 0));
    store_pair(Pairs(args.proxies), 8 * slot + 7, args.shape);
}

void run() {
    uint slot = invocation_index();
    if (slot * SPLATS_PER_BOX >= args.count) return;
    if (STRUCTURE == BOXES) {
        write_box(slot);
        return;
    }
    uint index = args.order.at[in_pages(slot)];
    Splat splat = load_splat(args.rows, index);
    mat3 shape = proxy_shape(splat, args.threshold);
    if (STRUCTURE == ICOSAHEDRA) write_icosahedron(slot, splat.centre, shape);
    else write_instance(slot, rank_of(index), splat.centre, shape);
}
