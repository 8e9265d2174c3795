#version 460
// One level of an exclusive prefix sum. REDUCE sums each run; the other form replaces each value by the sum before it.
// Sums stick at the largest word, so that the host sees an overflow in the total.
#include "lib/prelude.glsl"

uint add(uint a, uint b) { return a + min(b, NONE - a); }

void main() {
    args = arguments;
    uint run = invocation_index(), first = run * args.run;
    if (first >= args.count) return;
    uint end = min(first + args.run, args.count), columns = args.count >> args.part_bits;
    uint sum = 0;
#ifndef REDUCE
    if (args.top == 0) sum = args.sums.at[run];
    else for (uint earlier = 0; earlier < run; earlier++) sum = add(sum, args.sums.at[earlier]);
#endif
    for (uint i = first; i < end; i++) {
        uint column = i >> args.part_bits, place = (i - (column << args.part_bits)) * columns + column;
        uint value = args.values.at[place];
#ifndef REDUCE
        args.values.at[place] = sum;
#endif
        sum = add(sum, value);
    }
#ifdef REDUCE
    args.sums.at[run] = sum;
#else
    if (args.top != 0 && end == args.count) args.total.at[0] = sum;
#endif
}
