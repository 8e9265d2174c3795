#version 460
// The miss, intersection and any-hit shaders of a ray-tracing pipeline.
//
// For a box, the intersection shader tests the splats and reports their peaks. It cannot see the payload, so any-hit
// puts them into the k-buffer. A triangle has no intersection shader, so for icosahedra any-hit does both.
#include "lib/prelude.glsl"

#ifdef MISS
void run() {}
#else
#include "lib/pages.glsl"
#include "lib/camera.glsl"
#include "lib/splat.glsl"
#include "lib/projected.glsl"
#ifdef WORLD
#include "world/bodies.glsl"
#endif
#include "structures/members.glsl"

// The hit kind of a box. Those of triangles are 254 and 255.
const uint BOX_KIND = 0;

// The bits of a peak's depth, of its alpha and of its splat's index.
hitAttributeEXT ivec3 reported;

Proxy current_proxy(bool is_guard) { return Proxy(gl_InstanceID, gl_InstanceCustomIndexEXT, gl_PrimitiveID, is_guard); }

InBody current_body(Proxy proxy) { return enter(body_of(proxy), gl_WorldRayOriginEXT, gl_WorldRayDirectionEXT); }

#ifdef INTERSECTION
void run() {
    // Beside icosahedra, the only boxes are their guards.
    if (TRIANGLES) {
        reportIntersectionEXT(0.0, BOX_KIND);
        return;
    }
    Proxy proxy = current_proxy(false);
    InBody in_body = current_body(proxy);
    [[dont_unroll]] for (uint member = 0; member < SPLATS_PER_BOX; member++) {
        ProjectedSplat splat = proxy_member(in_body, proxy, member);
        Peak peak = find_peak(splat, in_body.ray);
        if (is_within(splat, peak)) {
            reported = ivec3(floatBitsToInt(vec2(peak.t, peak_alpha(splat, peak))), splat.index);
            reportIntersectionEXT(peak.t, BOX_KIND);
        }
    }
}
#else
#include "lib/transmittance.glsl"
#include "trace/kbuffer.glsl"

void run() {
    bool is_guard = TRIANGLES && gl_HitKindEXT == BOX_KIND;
    [[dont_unroll]] for (uint report = 0; report <= REPORTS_TWICE; report++) {
        if (TRIANGLES) {
            Proxy proxy = current_proxy(is_guard);
            InBody in_body = current_body(proxy);
            offer(in_body.ray, proxy_member(in_body, proxy, 0));
        } else {
            offer_peak(reported.xz, intBitsToFloat(reported.y), true);
        }
        if (++search.candidates % BATCH == 0) tighten_bound(search.medium);
    }
    // Accepting a hit shortens the ray to that hit, and never to the bound. So only hits beyond the bound are accepted.
    if (is_guard || gl_HitTEXT <= search.bound * (1.0 + SLACK)) ignoreIntersectionEXT;
}
#endif
#endif
