// The table of all that a world places: first its scenes, then its meshes. An instance's custom index is its row.

// The rows of the transform from the world into a body's own axes.
mat3x4 to_body(uint body) {
    return mat3x4(load(args.world.bodies, 4 * body), load(args.world.bodies, 4 * body + 1), load(args.world.bodies, 4 * body + 2));
}

// For a scene, where its splats start and end in `order`. For a mesh, its first triangle and its first material.
uvec2 body_parts(uint body) { return load_pair(Pairs(args.world.bodies), 8 * body + 6); }
