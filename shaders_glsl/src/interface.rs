// What host and shaders share, written once. `lib.rs` expands it to Rust and `build.rs` to GLSL.
// Shaders read structs in scalar layout, which is C's; `Pod` rules out padding.

values! {
    EXPONENTIAL = 0, LINEAR = 1, QUADRATIC = 2, BLENDED = 3, VICINI = 4, POWER_LAW = 5,
    PERSPECTIVE = 0, ORTHOGRAPHIC = 1, FISHEYE = 2, PANORAMA = 3,
    // What tracing records: nothing, each ray's splats for the backward pass, or all about one ray's hits.
    RECORD_NOTHING = 0, RECORD_SPLATS = 1, RECORD_HITS = 2,
    // Layers of a frame. The last three are in the order of `FrameArgs::counts`.
    COLOUR = 0, ALPHA = 1, DEPTH = 2, OVERDRAW = 3, CANDIDATES = 4,
    // A ramp has one colour more than this.
    RAMP_STEPS = 1024,
    BOXES = 0, INSTANCED_BOXES = 1, ICOSAHEDRA = 2, INSTANCED_ICOSAHEDRA = 3,
    // Stages of the tile sort.
    FIRST_DIGIT = 0, NEXT_DIGIT = 1, TILE_ROWS = 2, TILE_COLUMNS = 3,
    // Stages of the loss.
    MOMENTS_ACROSS = 0, SIMILARITY_DOWN = 1, PARTIALS_DOWN = 2, GRADIENT_ACROSS = 3,
    // A workgroup traces a square of pixels with this side.
    BLOCK_SIDE = 8,
    // Bits of the depth by which splats are sorted: a float's exponent and 13 bits of its mantissa.
    DEPTH_BITS = 21,
    // Pixels that one invocation of the loss blurs.
    LOSS_RUN = 16,
    // Quads of a splat's row before its SH: centre and opacity, scale, rotation.
    GEOMETRY_QUADS = 3,
}

constants! {
    workgroup, stage, sh_degree, projection, distorted, model, k, structure, record,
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
        alpha_min: f32,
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
        /// The row at which the record starts.
        record_row: u32,
        /// Only rays that composited from `fewest_hits` to `most_hits` hits take part.
        fewest_hits: u32,
        most_hits: u32,
    }

    /// The buffers of one frame.
    struct FrameArgs {
        /// Four quads a splat: its unit frame as the camera sees it.
        views: Quads,
        /// A quad a splat: its colour from the camera.
        colours: Quads,
        /// A quad a pixel: colour and alpha.
        image: Quads,
        /// A quad a pixel: depth, composited hits, candidates, and the gradient by the model's parameter.
        counts: Quads,
        /// A quad a pixel: where the replay of its ray starts. For `RECORD_HITS`, two quads a hit.
        endings: Quads,
        /// The composited splats of each ray, nearest first.
        record: Words,
    }

    struct ProjectArgs {
        camera: CameraArgs,
        frame: FrameArgs,
        rows: Quads,
        /// For tiles. Two quads a splat: its silhouette.
        footprints: Quads,
        /// For tiles. A depth key and the first and last pixel row, for each splat.
        extents: Pairs,
        /// For icosahedra. A count, then the splats in whose proxies rays may start.
        enclosing: Words,
        count: u32,
        unused: u32,
    }

    struct TraceArgs {
        camera: CameraArgs,
        blend: BlendArgs,
        band: BandArgs,
        frame: FrameArgs,
        /// The most hits of any ray that has more than the record holds.
        overflow: Words,
        /// For tiles: where each tile's list ends, and the lists.
        list_ends: Words,
        lists: Words,
        /// For ray queries: the splat of each proxy.
        order: Words,
        enclosing: Words,
        structure: UVec2,
        tile_shift: UVec2,
    }

    struct ProxyArgs {
        rows: Quads,
        order: Words,
        proxies: Floats,
        indices: Words,
        /// The structure that instances refer to.
        shape: UVec2,
        count: u32,
        alpha_min: f32,
    }

    struct SortArgs {
        items: Pairs,
        /// Where each segment of `items` ends.
        segment_ends: Words,
        extents: Pairs,
        footprints: Quads,
        counters: Words,
        sorted: Words,
        tile_shift: UVec2,
        splats: u32,
        segments: u32,
        bins: u32,
        part_bits: u32,
        digit_shift: u32,
        /// Coprime with the number of workgroups, which take their work in steps of this size.
        group_step: u32,
    }

    struct ScanArgs {
        values: Words,
        /// One for each run of values.
        sums: Words,
        total: Words,
        count: u32,
        run: u32,
        /// Value `i` is in row `i % 2^part_bits` and column `i / 2^part_bits`.
        part_bits: u32,
        /// Whether `sums` is not scanned, since it is short. This level then writes the total.
        top: u32,
    }

    struct DevelopArgs {
        image: Quads,
        counts: Quads,
        ramp: Quads,
        means: Quads,
        packed: Words,
        /// The values at the ends of the ramp.
        range: Vec2,
        layer: u32,
        count: u32,
        /// How many of the `samples` are in `means` already.
        earlier: u32,
        samples: u32,
    }

    struct SurveyArgs {
        counts: Quads,
        picked: Quads,
        size: UVec2,
        grid: UVec2,
    }

    struct ReplayArgs {
        camera: CameraArgs,
        blend: BlendArgs,
        band: BandArgs,
        frame: FrameArgs,
        image_gradient: Quads,
        /// Four quads a splat: sums over its hits.
        sums: Floats,
        /// The loss that one composited hit adds.
        hit_cost: f32,
        splats: u32,
    }

    struct GradientArgs {
        rows: Quads,
        colours: Quads,
        sums: Quads,
        gradients: Quads,
        /// A pair a splat: the pixels that it filled, and how hard they pulled at its centre.
        usage: Pairs,
        camera_position: Vec3,
        count: u32,
        /// How many tables of sums there are, one after the other.
        tables: u32,
        unused: u32,
    }

    struct TargetArgs {
        /// Premultiplied 16-bit RGBA.
        photo: Pairs,
        /// A byte a pixel, zero where it is masked.
        mask: Words,
        target: Quads,
        size: UVec2,
        background: Vec3,
        photo_width: u32,
        shrink: u32,
        masked: u32,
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
        l1_weight: f32,
        ssim_weight: f32,
        mse_weight: f32,
        unused: u32,
        /// Whether the target's fourth channel weighs its pixels.
        masked: u32,
        /// Whether the image is clamped to white everywhere, or only where the target is white.
        clamped: u32,
    }

    struct AdamArgs {
        rows: Quads,
        gradients: Quads,
        means: Quads,
        variances: Quads,
        usage: Pairs,
        tallies: Quads,
        /// A quad a splat: Adam's two bias corrections, nothing, and whether the splat was seen.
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
        seen_only: u32,
        absolute_pull: u32,
        unused: u32,
    }

    struct GatherArgs {
        source: Quads,
        gathered: Quads,
        /// The source row of each gathered row. All bits set gives zeros.
        picks: Words,
        count: u32,
        source_quads: u32,
        /// Leading quads of each row to copy, and the length of a gathered row.
        quads: u32,
        gathered_quads: u32,
    }
}

shaders! {
    PROJECT_FOR_TILES: ProjectArgs = "render/project.comp" ["TILES"],
    PROJECT_FOR_QUERIES: ProjectArgs = "render/project.comp" [],
    TRACE_TILES: TraceArgs = "render/trace.comp" ["TILES"],
    TRACE_QUERIES: TraceArgs = "render/trace.comp" ["RAY_QUERIES"],
    PROXIES: ProxyArgs = "render/proxies.comp" [],
    DEVELOP: DevelopArgs = "show/develop.comp" [],
    SURVEY: SurveyArgs = "show/survey.comp" [],
    SORT_COUNT: SortArgs = "sort/count.comp" [],
    SORT_SCATTER: SortArgs = "sort/scatter.comp" [],
    SCAN_REDUCE: ScanArgs = "sort/scan.comp" ["REDUCE"],
    SCAN_SPREAD: ScanArgs = "sort/scan.comp" [],
    REPLAY: ReplayArgs = "train/replay.comp" ["FLOAT_ATOMICS"],
    REPLAY_WITH_SWAPS: ReplayArgs = "train/replay.comp" [],
    REPLAY_WITH_OWN_SUMS: ReplayArgs = "train/replay.comp" ["OWN_SUMS"],
    GRADIENTS: GradientArgs = "train/gradients.comp" [],
    TARGET: TargetArgs = "train/target.comp" [],
    LOSS: LossArgs = "train/loss.comp" [],
    STEP_SHAPES: AdamArgs = "train/shapes.comp" [],
    STEP_COLOURS: AdamArgs = "train/colours.comp" [],
    GATHER: GatherArgs = "train/gather.comp" [],
}
