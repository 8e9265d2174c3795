// What host and shaders share, written once. `lib.rs` expands it to Rust and `compiler/` to GLSL. Shaders read structs
// in scalar layout, which is C's; `Pod` rules out padding.

values! {
    EXPONENTIAL = 0, LINEAR = 1, QUADRATIC = 2, BLENDED = 3, VICINI = 4, POWER_LAW = 5,
    PERSPECTIVE = 0, ORTHOGRAPHIC = 1, FISHEYE = 2, PANORAMA = 3,
    TRACED = 0, RASTER = 1, RASTER_ANTIALIASED = 2,
    // What tracing records: nothing, each ray's splats for the backward pass, all about one ray's hits, or each ray's surface.
    RECORD_NOTHING = 0, RECORD_SPLATS = 1, RECORD_HITS = 2, RECORD_SURFACE = 3,
    // Layers of a frame. The last three are in the order of `FrameArgs::counts`.
    COLOUR = 0, ALPHA = 1, DEPTH = 2, OVERDRAW = 3, CANDIDATES = 4,
    // Whether blending distrusts kept samples that differ much from a smooth frame.
    TRUSTING = 0, WARY = 1,
    // The steps of a ramp of colours. It has one colour more than it has steps.
    RAMP_STEPS = 1024,
    BOXES = 0, INSTANCED_BOXES = 1, ICOSAHEDRA = 2, INSTANCED_ICOSAHEDRA = 3,
    // Whether proxies stand for their splats, or are the boxes by which a world's rays find the icosahedra that they
    // start in. Then the masks of their instances.
    OWN_PROXIES = 0, GUARD_BOXES = 1, PROXY_MASK = 1, GUARD_MASK = 2,
    // The bits of the overflow flag: for the tiles' lists, and for the record of hits.
    LISTS_OVERFLOWED = 1, RECORD_OVERFLOWED = 2,
    // Where a world's rays come from, what its surfaces do, and how their textures go on past an edge.
    CAMERA_RAYS = 0, LISTED_RAYS = 1,
    DIFFUSE = 0, MIRROR = 1, GLASS = 2,
    WRAP_REPEAT = 0, WRAP_CLAMP = 1, WRAP_MIRROR = 2,
    // Stages of the counting sort.
    FIRST_DIGIT = 0, NEXT_DIGIT = 1, TILE_ROWS = 2, TILE_COLUMNS = 3,
    // The most bins that a GPU's sort holds in shared memory, and the size of its workgroups.
    SHARED_BINS = 512, SHARED_WORKGROUP = 128,
    // The number of splats in a chunk: neighbours that are culled together.
    CHUNK = 64,
    // Whether splats lie in pages, and whether they then take their levels' colours.
    NOT_PAGED = 0, IN_PAGES = 1, LEVELS_COLOURED = 2,
    // The words that describe the current slab. `slab.comp` explains them.
    SLAB_POOLED = 0, SLAB_LIMIT = 1, SLAB_NEAR = 2, SLAB_FAR = 3, SLAB_FIRST_CHUNK = 4, SLAB_CHUNKS = 5,
    SLAB_CARRIED = 6, SLAB_ADDED = 7, SLAB_BUSY = 8, SLAB_CONTINUED = 9, SLAB_WORDS = 10,
    // Stages of the table of open cells.
    CELLS_ACROSS = 0, CELLS_DOWN = 1,
    // Which splats a pass takes.
    ALL_SPLATS = 0, SEEN_SPLATS = 1,
    // What a reduction gives, and the values that one of its invocations takes.
    SUM = 0, FIRST_DEPTH_RANGE = 1, DEPTH_RANGE = 2, REDUCE_RUN = 64,
    // How a photograph is stored: as straight 8-bit RGBA, as premultiplied 16-bit RGBA, or as a rendered frame's quads.
    PHOTO_BYTES = 0, PHOTO_SHORTS = 1, PHOTO_QUADS = 2,
    // Stages of the loss.
    MOMENTS_ACROSS = 0, SIMILARITY_DOWN = 1, PARTIALS_DOWN = 2, GRADIENT_ACROSS = 3, WITHOUT_SSIM = 4,
    // A workgroup traces a square of pixels with this side.
    BLOCK_SIDE = 8,
    // Bits of the depth by which splats are sorted, and how many of those bits subdivide each doubling of depth.
    DEPTH_BITS = 18, OCTAVE_BITS = 13,
    // Pixels that one invocation of the loss blurs.
    LOSS_RUN = 16,
    // Quads of a splat's row before its SH: centre and opacity, scale, rotation.
    GEOMETRY_QUADS = 3,
    // The index of the float in a row that is 1 for a splat of the sky. Training changes only the base colour of such a
    // splat.
    SKY_FLAG = 7,
    // The cells along each side of a photograph's map of the sky.
    SKY_MAP_SIDE = 512,
}

constants! {
    workgroup, stage, sh_degree, projection, distorted, model, k, structure, record, projected, splats_per_box, look,
    paged, panorama_behind, reports_twice,
}

structs! {
    struct CameraArgs {
        position: Vec3,
        right: Vec3,
        down: Vec3,
        forward: Vec3,
        focal: Vec2,
        principal: Vec2,
        size: UVec2,
        radial: Vec4,
        rational: Vec3,
        tangential: Vec2,
        prism: Vec2,
        /// The rectangle of the undistorted image plane that holds every ray.
        ideal_min: Vec2,
        ideal_max: Vec2,
        /// For the raster looks: the focal length of the image as it is shown, and the slope (x / z and y / z) at which
        /// the projection's Jacobian is clamped.
        shown_focal: Vec2,
        steepest: Vec2,
        /// See `squared_reach`.
        threshold: Vec2,
        /// The depth at which the sort's keys start.
        least_key_depth: f32,
    }

    struct BlendArgs {
        background: Vec3,
        parameter: f32,
        alpha_max: f32,
        min_transmittance: f32,
        max_hits: u32,
        /// Hits that the record holds for each ray.
        record_depth: u32,
    }

    /// The rows of blocks that one dispatch covers.
    struct BandArgs {
        first_row: u32,
        rows: u32,
        /// Coprime with `rows`: workgroups take the rows in steps of this size.
        row_step: u32,
    }

    /// See `pages.glsl`.
    struct PageArgs {
        /// For each chunk that is shown: its page, and the colour of its level.
        table: Pairs,
        /// For each page, the chunk that it holds.
        chunk_in: Words,
    }

    /// The buffers of one frame.
    struct FrameArgs {
        rows: Quads,
        /// For tiles. Four quads for each place in the pool: a `ProjectedSplat`, and its index in the scene.
        projected: Quads,
        /// For tiles. For each splat: its colour from the camera, and, if hits are recorded, its place in the pool.
        colours: Pairs,
        places: Words,
        /// A quad a pixel: colour and alpha.
        image: Quads,
        /// A quad a pixel: depth, composited hits, candidates, and the gradient by the model's parameter.
        counts: Quads,
        /// A float a pixel: the distance to the surface, or FAR without one. It is negative on a mirror or on glass.
        surfaces: Floats,
        /// A quad a pixel: the medium in which its ray has ended, or waits for the next slab.
        endings: Quads,
        /// The composited splats of each ray, nearest first. For `RECORD_HITS`, two quads a hit. For `RECORD_SURFACE`, a
        /// quad a pixel, which starts as zero: the normal and the distance.
        record: Words,
    }

    /// The cells of the image in which a ray has not ended yet. A cell's rays are traced together.
    struct CellArgs {
        /// A word a cell.
        open: Words,
        /// The summed-area table of `open`, which starts with a row and a column of zeros.
        sums: Words,
        size: UVec2,
    }

    /// What the sort and the slabs need of the splats that have been projected so far.
    struct PoolArgs {
        slab: Words,
        /// The chunks that fill the pool, in order.
        chunks: Words,
        /// A depth key, and the first and last pixel row.
        extents: Pairs,
        /// The greatest depth of a hit, and the first and last pixel column.
        reaches: Pairs,
        /// Two quads: the silhouette.
        footprints: Quads,
    }

    struct BoundArgs {
        rows: Quads,
        order: Words,
        chunk_of: Words,
        /// A count, then that many splats.
        seen: Words,
        /// Three pairs a chunk. See `box.glsl`.
        bounds: Pairs,
        threshold: Vec2,
        count: u32,
        unused: u32,
    }

    struct ReorderArgs {
        order: Words,
        /// Where the successors of each splat start in the new scene, and where the last splat's successors end.
        firsts: Words,
        /// Where each splat's successors start in the new order.
        places: Words,
        new_order: Words,
        new_chunk_of: Words,
        count: u32,
        unused: u32,
    }

    struct CullArgs {
        camera: CameraArgs,
        pages: PageArgs,
        bounds: Pairs,
        /// For each chunk, its depth key.
        keys: Pairs,
        /// For each chunk, the pixel columns and rows that it may cover.
        rectangles: Pairs,
        chunks: u32,
        unused: u32,
    }

    struct SlabArgs {
        camera: CameraArgs,
        cells: CellArgs,
        pool: PoolArgs,
        /// The chunks in view with their keys, nearest first, and how many there are.
        sorted: Pairs,
        in_view: Words,
        rectangles: Pairs,
        number: u32,
        /// How many chunks this slab and the earlier ones should hold.
        chunks: u32,
    }

    struct ProjectArgs {
        camera: CameraArgs,
        pages: PageArgs,
        frame: FrameArgs,
        cells: CellArgs,
        pool: PoolArgs,
        order: Words,
        count: u32,
        slab_number: u32,
    }

    struct EnclosingArgs {
        camera: CameraArgs,
        pages: PageArgs,
        rows: Quads,
        order: Words,
        bounds: Pairs,
        /// A count, then the splats in whose proxies rays may start.
        enclosing: Words,
        count: u32,
        unused: u32,
    }

    struct WorldArgs {
        /// Four quads a body. See `bodies.glsl`.
        bodies: Quads,
        /// For each vertex: three floats, and two quads of normal and u, colour and v.
        positions: Floats,
        attributes: Quads,
        /// For each triangle: three vertices, and its material among those of its body.
        indices: Words,
        material_of: Words,
        /// Three quads a material. See `surfaces.glsl`.
        materials: Quads,
        texels: Words,
        /// For listed rays, two quads a pixel: the origin, and the unit direction or zero.
        rays: Quads,
        to_sun: Vec3,
        /// One minus the cosine of the sun's radius.
        sun_height: f32,
        sun_colour: Vec3,
        /// The share of a splat's colour that a full shadow takes.
        shadow: f32,
        ambient: f32,
        meshes: u32,
        /// The bits of a hit's index that are its row.
        row_bits: u32,
        bounces: u32,
        sample_number: u32,
        /// Where a strip of whole rows starts in its picture, so that it has the picture's noise.
        first_pixel: u32,
    }

    /// An equirectangular picture behind the scene, of 8-bit RGBA, and the axes of the camera that it is from.
    struct PanoramaArgs {
        texels: Words,
        size: UVec2,
        right: Vec3,
        down: Vec3,
    }

    struct TraceArgs {
        camera: CameraArgs,
        blend: BlendArgs,
        band: BandArgs,
        slab_number: u32,
        frame: FrameArgs,
        pages: PageArgs,
        /// The most hits of any ray that has more than the record holds, and the flag that such a ray raises.
        longest: Words,
        overflow: Words,
        /// For tiles: the slab, where each tile's list ends, and the lists.
        cells: CellArgs,
        slab: Words,
        list_ends: Words,
        lists: Words,
        tile_shift: UVec2,
        /// For structures: the splat of each proxy.
        order: Words,
        enclosing: Words,
        splats: u32,
        unused: u32,
        world: WorldArgs,
        panorama: PanoramaArgs,
    }

    /// What sizes one indirect dispatch.
    struct LaunchRequest {
        count: Words,
        /// Invocations for each of `count`.
        each: u32,
        workgroup: u32,
        /// Whether `count` is read, rather than taken as one, and whether an overflow makes it zero.
        counted: u32,
        cancellable: u32,
    }

    struct LaunchArgs {
        /// `LaunchRequest`s, and for each a quad that starts with a `VkDispatchIndirectCommand`.
        requests: Words,
        groups: Quads,
        overflow: Words,
        count: u32,
        /// The most workgroups along the first axis.
        most_groups: u32,
    }

    struct ReduceArgs {
        values: Quads,
        results: Quads,
        count: u32,
        result_count: u32,
    }

    struct ProxyArgs {
        pages: PageArgs,
        rows: Quads,
        order: Words,
        proxies: Floats,
        indices: Words,
        /// The structure that instances refer to.
        shape: UVec2,
        threshold: Vec2,
        /// The rows of the transform that places instances in a world, and their body there. Outside a world, the body
        /// has all bits set.
        place_x: Vec4,
        place_y: Vec4,
        place_z: Vec4,
        body: u32,
        count: u32,
    }

    struct SortArgs {
        /// For the first digit, each item's key is the first of its pair.
        items: Pairs,
        /// Where each segment of `items` ends. For the first digit, the next word is the least key to leave out.
        segment_ends: Words,
        extents: Pairs,
        footprints: Quads,
        counters: Words,
        sorted: Words,
        overflow: Words,
        /// On a GPU: the total of each run of `2^run_bits` bins, which starts as zero. Then as in `ScanArgs`.
        run_sums: Words,
        most: Words,
        capacity: u32,
        run_bits: u32,
        tile_shift: UVec2,
        segments: u32,
        bins: u32,
        part_bits: u32,
        digit_shift: u32,
        /// Coprime with the number of workgroups, which take their work in steps of this size.
        group_step: u32,
        unused: u32,
    }

    struct ScanArgs {
        values: Words,
        /// One for each run of values.
        sums: Words,
        /// A word that is raised to the total of the values.
        most: Words,
        /// A flag that is set if the total exceeds `capacity`.
        overflow: Words,
        count: u32,
        run: u32,
        /// Value `i` is in row `i % 2^part_bits` and column `i / 2^part_bits`.
        part_bits: u32,
        /// Whether this is the top level, whose `sums` are too few to be worth scanning. The top level finds the total.
        top: u32,
        /// With all bits set, `most` and `overflow` are left alone.
        capacity: u32,
        unused: u32,
    }

    /// How new and kept samples are weighed. `engine/src/film/weights.rs` has the values.
    struct WeightArgs {
        /// A kept sample counts half if one of these, times a parallax in pixels, is 1. The parallaxes are that against
        /// the nearest thing in the new frame, that between the depths of its ray's light, and its own.
        doubts: Vec3,
        /// A kept sample at a distance d from a pixel has the weight (1 - sharpness d²)⁴ there.
        sharpness: f32,
        /// The weights of a new sample under the wide and the narrow filter, and the latter's variance in pixels.
        wide: f32,
        narrow: f32,
        narrow_variance: f32,
        /// A kept sample is added to so many of the nearest pixels, 2 or 3.
        taps: u32,
    }

    /// Where a frame's rays lie on a picture. See `grid.glsl`.
    struct GridArgs {
        overflow: Words,
        size: UVec2,
        first: Vec2,
        spacing: Vec2,
    }

    /// A layer of a frame.
    struct LayerArgs {
        image: Quads,
        counts: Quads,
        ramp: Quads,
        /// If `measured` is set, the nearest and the farthest depth, which take the place of `range`.
        depths: Quads,
        /// The values at the ends of the ramp.
        range: Vec2,
        measured: u32,
        layer: u32,
    }

    struct ExposeArgs {
        source: LayerArgs,
        grid: GridArgs,
        picture: Quads,
        size: UVec2,
        /// The mean of the `earlier` samples. While the picture takes only a `share` of the new mean, that mean goes to
        /// `means` too.
        earlier_means: Quads,
        means: Quads,
        earlier: u32,
        share: f32,
    }

    struct KeepArgs {
        grid: GridArgs,
        image: Quads,
        counts: Quads,
        surfaces: Floats,
        /// For each ray: its sample as it is shown now, and as it is kept, and the greatest nearness among it and
        /// its eight neighbours.
        fresh: Pairs,
        kept: Pairs,
        fronts: Floats,
    }

    struct ScatterArgs {
        weights: WeightArgs,
        /// The camera of the kept samples, with its position measured from that of the present `view`.
        camera: CameraArgs,
        view: CameraArgs,
        /// The present frame's.
        grid: GridArgs,
        fronts: Floats,
        kept: Pairs,
        /// Four words a pixel. See `tally.glsl`.
        tallies: Words,
        /// Two quads for each box in which the level of detail has just changed, measured from the view's position.
        changed: Quads,
        changed_count: u32,
        weight: f32,
    }

    struct BlendSamplesArgs {
        weights: WeightArgs,
        grid: GridArgs,
        fresh: Pairs,
        /// A quad a pixel: its tally, which blending replaces with a pair: its mean, and the offset of that.
        tallies: Quads,
        picture: Quads,
        size: UVec2,
    }

    struct DisplayArgs {
        picture: Quads,
        pixels: Words,
        size: UVec2,
        /// The first column, and the one after the last.
        columns: UVec2,
    }

    struct SummaryArgs {
        counts: Quads,
        picked: Quads,
        size: UVec2,
        grid: UVec2,
    }

    struct ReplayArgs {
        camera: CameraArgs,
        blend: BlendArgs,
        band: BandArgs,
        /// The loss that one composited hit adds.
        hit_cost: f32,
        frame: FrameArgs,
        image_gradient: Quads,
        /// The counts of the frame that is being differentiated, of which `frame` may be a strip.
        whole_counts: Floats,
        /// Four quads a splat: sums over its hits.
        sums: Floats,
        /// A bit a splat, which a hit sets.
        marks: Words,
        splats: u32,
        unused: u32,
    }

    struct GradientArgs {
        camera: CameraArgs,
        rows: Quads,
        sums: Quads,
        marks: Pairs,
        /// A count, then the splats that were marked.
        seen: Words,
        gradients: Quads,
        /// A pair a splat: the pixels that it filled, and the sum of their absolute gradients by its centre.
        usage: Pairs,
        count: u32,
        /// How many tables of sums there are, one after the other.
        tables: u32,
    }

    struct TargetArgs {
        /// A masked pixel is one that is red although it is transparent.
        photo: Words,
        target: Quads,
        size: UVec2,
        background: Vec3,
        photo_width: u32,
        shrink: u32,
        /// From each block of `shrink` by `shrink` pixels, the square of `side` by `side` pixels at `corner` is
        /// averaged.
        side: u32,
        corner: UVec2,
    }

    struct LossArgs {
        image: Quads,
        target: Quads,
        source: Quads,
        blurred: Quads,
        gradient: Floats,
        /// A quad an invocation: sums of absolute error, squared error, SSIM and weight.
        totals: Quads,
        size: UVec2,
        /// Before the image is compared, it is multiplied by `gain`, and `offset` is added.
        gain: Vec3,
        offset: Vec3,
        l1_weight: f32,
        ssim_weight: f32,
        mse_weight: f32,
        unused: u32,
        /// Whether the target's fourth channel weighs its pixels.
        masked: u32,
        /// Whether the image is clamped to white everywhere, or only where the target is white.
        clamped: u32,
    }

    struct SampleArgs {
        image: Quads,
        counts: Quads,
        target: Quads,
        /// Three quads a sample. `samples.comp` says what they hold.
        samples: Quads,
        size: UVec2,
        count: u32,
        seed: u32,
    }

    struct SkyArgs {
        rows: Quads,
        successors: Words,
        /// The first splat of the sky, and how many splats the sky has.
        places: Words,
        /// For each photograph: its camera's position, and an octahedral map of bytes that says what it shows in each
        /// direction.
        positions: Quads,
        maps: Words,
        count: u32,
        views: u32,
        least_witnesses: u32,
        least_share: f32,
    }

    struct AdamArgs {
        rows: Quads,
        gradients: Quads,
        means: Quads,
        variances: Quads,
        usage: Pairs,
        tallies: Quads,
        /// A count, then the splats that were seen.
        seen: Words,
        /// A quad for each splat of this step: Adam's two bias corrections, a bit each for being seen and being
        /// sky, and its index.
        paces: Quads,
        decay: Vec2,
        /// The centre's rate is the first of these, plus the second times the splat's size.
        centre_rate: Vec2,
        /// A scale's rate is the first of these, plus the second times that scale.
        scale_rate: Vec2,
        rotation_rate: f32,
        opacity_rate: f32,
        colour_rate: f32,
        sh_rate: f32,
        /// The power of a splat's thinness by which its centre and rotation slow down. At 0 they move in world axes.
        own_frame: f32,
        min_scale: f32,
        count: u32,
        absolute_gradient: u32,
        /// A splat's rates are divided by sqrt(1 + settling * its number of updates).
        settling: f32,
        /// Unless this is 0, a splat's rates are scaled by sqrt(per_error * its tallied gradient / its tallied pixels).
        per_error: f32,
        /// The mean scale above which a splat is oversized. A faint oversized splat takes shorter steps.
        oversize_limit: f32,
        unused: u32,
    }

    struct RankArgs {
        rows: Quads,
        tallies: Quads,
        /// For each splat, how many take its place: none, itself, or its two halves.
        successors: Words,
        /// For each splat, a key that is lower the more it needs splitting.
        keys: Pairs,
        kept: Words,
        /// The splats that need splitting, the neediest first, and how many there are.
        ranked: Pairs,
        ranked_count: Words,
        count: u32,
        /// Splitting stops at this many splats.
        room: u32,
        /// Splats are dropped below any of these three.
        min_pixels: f32,
        min_scale: f32,
        min_opacity: f32,
        /// A splat needs splitting if its centre's tallied gradient is above this.
        min_gradient: f32,
        /// Whether the centre's gradient is divided by the root of the number of views.
        per_view: u32,
        unused: u32,
    }

    /// The tables that training keeps for each splat.
    struct TableArgs {
        rows: Quads,
        means: Quads,
        variances: Quads,
        tallies: Quads,
    }

    struct SplitArgs {
        before: TableArgs,
        after: TableArgs,
        /// Where the successors of each splat start, and where the last splat's successors end.
        firsts: Words,
        count: u32,
        /// Whether the tallies' pixels go on being summed.
        keeps_pixels: u32,
    }
}

shaders! {
    LAUNCH: LaunchArgs = "basic/launch.comp" [],
    REDUCE: ReduceArgs = "basic/reduce.comp" [],
    SORT_COUNT: SortArgs = "sort/count.comp" [],
    SORT_STARTS: SortArgs = "sort/starts.comp" [],
    SORT_SCATTER: SortArgs = "sort/scatter.comp" [],
    SCAN_REDUCE: ScanArgs = "sort/scan.comp" ["REDUCE"],
    SCAN_SPREAD: ScanArgs = "sort/scan.comp" [],
    BOUND_CHUNKS: BoundArgs = "chunks/bound.comp" [],
    COUNT_SUCCESSORS: ReorderArgs = "chunks/reorder.comp" ["COUNT"],
    ORDER_SUCCESSORS: ReorderArgs = "chunks/reorder.comp" [],
    CULL: CullArgs = "tiles/cull.comp" [],
    SUM_CELLS: CellArgs = "tiles/sum_cells.comp" [],
    BEGIN_SLAB: SlabArgs = "tiles/slab.comp" [],
    PICK_CHUNKS: SlabArgs = "tiles/pick.comp" [],
    RETIRE: SlabArgs = "tiles/retire.comp" [],
    PROJECT: ProjectArgs = "tiles/project.comp" [],
    PROXIES: ProxyArgs = "structures/proxies.comp" [],
    ENCLOSING: EnclosingArgs = "structures/enclosing.comp" [],
    TRACE_TILES: TraceArgs = "trace/trace.comp" ["TILES"],
    TRACE_QUERIES: TraceArgs = "trace/trace.comp" ["RAY_QUERIES"],
    TRACE_WORLD: TraceArgs = "world/paths.comp" ["RAY_QUERIES", "WORLD"],
    TRACE_PIPELINE: TraceArgs = "trace/trace.comp" ["RAY_GENERATION"] with MISS INTERSECTION ANY_HIT,
    TRACE_WORLD_PIPELINE: TraceArgs = "world/paths.comp" ["RAY_GENERATION", "WORLD"]
        with MISS WORLD_INTERSECTION WORLD_ANY_HIT,
    MISS: TraceArgs = "structures/stages.glsl" ["MISS"],
    INTERSECTION: TraceArgs = "structures/stages.glsl" ["INTERSECTION"],
    ANY_HIT: TraceArgs = "structures/stages.glsl" ["ANY_HIT"],
    WORLD_INTERSECTION: TraceArgs = "structures/stages.glsl" ["INTERSECTION", "WORLD"],
    WORLD_ANY_HIT: TraceArgs = "structures/stages.glsl" ["ANY_HIT", "WORLD"],
    AVERAGE: ExposeArgs = "film/average.comp" [],
    STRETCH: ExposeArgs = "film/stretch.comp" [],
    PACK_SAMPLES: KeepArgs = "film/pack.comp" [],
    KEEP_SAMPLES: KeepArgs = "film/keep.comp" [],
    SCATTER_SAMPLES: ScatterArgs = "film/scatter.comp" [],
    BLEND_SAMPLES: BlendSamplesArgs = "film/blend.comp" [],
    CENTRE_MEANS: BlendSamplesArgs = "film/centre.comp" [],
    DISPLAY: DisplayArgs = "film/display.comp" [],
    SUMMARY: SummaryArgs = "show/summary.comp" [],
    REPLAY: ReplayArgs = "train/replay.comp" ["SHUFFLES", "FLOAT_ATOMICS"],
    REPLAY_WITH_SWAPS: ReplayArgs = "train/replay.comp" ["SHUFFLES"],
    REPLAY_WITHOUT_SHUFFLES: ReplayArgs = "train/replay.comp" [],
    REPLAY_WITH_OWN_SUMS: ReplayArgs = "train/replay.comp" ["SHUFFLES", "OWN_SUMS"],
    FORGET_SEEN: GradientArgs = "train/seen.comp" ["FORGET"],
    LIST_SEEN: GradientArgs = "train/seen.comp" [],
    GRADIENTS: GradientArgs = "train/gradients.comp" [],
    TARGET: TargetArgs = "train/target.comp" [],
    LOSS: LossArgs = "train/loss.comp" [],
    SKY: SkyArgs = "train/sky.comp" [],
    SAMPLES: SampleArgs = "train/samples.comp" [],
    STEP_SHAPES: AdamArgs = "train/shapes.comp" [],
    STEP_COLOURS: AdamArgs = "train/colours.comp" [],
    RANK_SPLATS: RankArgs = "train/rank.comp" ["RANK"],
    CHOOSE_SPLITS: RankArgs = "train/rank.comp" [],
    SPLIT: SplitArgs = "train/split.comp" [],
}
