// A frame's rays form a grid over the picture. Ray (i, j) has the place (i, j) on the grid, and the middle of pixel
// (x, y) has the place (x, y) on the picture.

vec2 on_grid(vec2 place) { return (place - args.grid.first) / args.grid.spacing; }
vec2 on_picture(vec2 place) { return args.grid.first + place * args.grid.spacing; }

bool is_inside(ivec2 place, uvec2 size) { return all(lessThan(uvec2(place), size)); }
ivec2 clamped(ivec2 place, uvec2 size) { return clamp(place, ivec2(0), ivec2(size) - 1); }
uint index_of(ivec2 place, uvec2 size) { return uint(place.y) * size.x + uint(place.x); }

// The place of this invocation among `size` places. It lies outside if the invocation is one too many.
ivec2 invocation_place(uvec2 size) {
    uint index = invocation_index();
    uint row = index / size.x;
    return ivec2(index - row * size.x, row);
}

ivec2 nearest_ray(vec2 place) { return clamped(ivec2(floor(on_grid(place) + 0.5)), args.grid.size); }

// The frame is void if one of its lists was too short.
bool has_overflowed() { return args.grid.overflow.at[0] != 0; }
