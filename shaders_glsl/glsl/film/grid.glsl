// A frame's rays form a grid over the picture. Ray (i, j) has the place (i, j) on the grid, and the middle of pixel
// (x, y) has the place (x, y) on the picture.
#include "film/places.glsl"

vec2 on_grid(vec2 place) { return (place - args.grid.first) / args.grid.spacing; }
vec2 on_picture(vec2 place) { return args.grid.first + place * args.grid.spacing; }

ivec2 nearest_ray(vec2 place) { return clamped(rounded(on_grid(place)), args.grid.size); }

// The frame is void if one of its lists was too short.
bool has_overflowed() { return args.grid.overflow.at[0] != 0; }
