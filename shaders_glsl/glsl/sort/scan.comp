#version 460
// One level of an exclusive prefix sum. With REDUCE, the shader sums each run of values. Without it, the shader
// replaces each value by the sum of those before it. Sums saturate at the largest word, so that the total shows an
// overflow.
#include "lib/prelude.glsl"

void run() {
    uint turn = invocation_index(), first = turn * args.run;
    if (first >= args.count) return;
    uint end = min(first + args.run, args.count), columns = args.count >> args.part_bits;
    uint sum = 0;
#ifndef REDUCE
    if (args.top == 0) sum = args.sums.at[turn];
    else for (uint earlier = 0; earlier < turn; earlier++) sum = saturating_sum(sum, args.sums.at[earlier]);
#endif
    for (uint i = first; i < end; i++) {
        uint column = i >> args.part_bits, place = (i - (column << args.part_bits)) * columns + column;
        uint value = args.values.at[place];
#ifndef REDUCE
        args.values.at[place] = sum;
#endif
        sum = saturating_sum(sum, value);
    }
#ifdef REDUCE
    args.sums.at[turn] = sum;
#else
    if (args.top == 0 || end < args.count || args.capacity == NONE) return;
    args.most.at[0] = max(args.most.at[0], sum);
    if (sum > args.capacity) args.overflow.at[0] = LISTS_OVERFLOWED;
#endif
}
