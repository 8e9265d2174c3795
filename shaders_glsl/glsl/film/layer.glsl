// One layer of a frame as colours from 0 to 1.

vec3 layer_colour(uint index) {
    uint layer = args.source.layer;
    if (layer == COLOUR) return clamp(load(args.source.image, index).rgb, 0.0, 1.0);
    float value = layer == ALPHA ? load(args.source.image, index).a : load(args.source.counts, index)[layer - DEPTH];
    vec2 range = args.source.range;
    if (layer == DEPTH) {
        if (value <= 0.0) return vec3(0);
        value = log(value);
        if (args.source.measured != 0) range = log(max(load(args.source.depths, 0).xy, 1e-30));
    }
    float place = clamp((value - range.x) / max(range.y - range.x, 1e-5), 0.0, 1.0);
    return load(args.source.ramp, uint(place * RAMP_STEPS + 0.5)).rgb;
}
