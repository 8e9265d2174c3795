/**
 * @typedef {object} Settings
 * @property {string} engine
 * @property {string | null} engineHash the hash of an engine that comes from another server
 * @property {number[]} up
 * @property {number[]} centre
 * @property {number} radius
 * @property {number | null} eyeHeight the height of a person's eyes, if the scene is a place
 * @property {FloorData | null} floor
 * @property {Pose} first
 * @property {number[] | null} pixelSizes the width in the scene of the pixels that each level suits
 * @property {{seconds: number, poses: Pose[]} | null} tour
 */

const IS_TOUCH_SCREEN = matchMedia("(pointer: coarse)").matches;
const SPLAT_BUDGET = IS_TOUCH_SCREEN ? 1e6 : 3e6;
/** The most pixels along the picture's shorter side. Finer pictures would mostly run into the splat budget. */
const MAX_SHORT_SIDE = IS_TOUCH_SCREEN ? 720 : 1200;
/** The engine's limits suit metres, so the scene is scaled until its finest level suits pixels of this width. */
const FINEST_PIXEL = 0.01;
/** The variance, in pixels squared, of the filter in the anti-aliased look. The engine assumes 0.1. */
const ANTI_ALIAS_FILTER = 0.3;
/** The engine measures distances as for a field of view of 45 degrees. */
const HALF_VIEW = Math.tan(Math.PI / 8);

/** @param {string} selector @returns {HTMLElement} */
const element = (selector) => document.querySelector(selector);

/** @param {string} text the empty one takes the message away */
function sayWhatIsWrong(text) {
    Object.assign(element("#fault"), { textContent: text, hidden: !text });
}

/** What a client is told of a file that the server does not have as it should. @param {string} address */
function unusable(address) {
    const file = new URL(address, location.href).pathname.split("/").slice(-2).join("/");
    return `A part of this tour is missing or damaged: ${file}. If this stays, please tell whoever sent you the link.`;
}

/** Keeps the client told of the downloads that are in trouble. @param {Network} network */
function showTroubles(network) {
    network.listeners.push(() => {
        const isConnected = network.troubles.size === network.unusable.length;
        if (!isConnected) return sayWhatIsWrong("The connection is poor or lost. The tour goes on loading as soon as it is back.");
        sayWhatIsWrong(network.troubles.size > 0 ? unusable(network.unusable[0]) : "");
    });
}

/** @param {Network} network @param {Settings} settings @returns {Promise<Engine>} */
async function loadEngine(network, { engine, engineHash }) {
    if (location.protocol === "file:") {
        throw new Error("This page has been opened as a file, and browsers let it load its scene only from a web server. Put its folder on one, or run “python3 -m http.server” in the folder.");
    }
    if (!document.createElement("canvas").getContext("webgl2")) {
        throw new Error("This browser has no WebGL 2, which the scene needs. Turn on its hardware acceleration, or try another.");
    }
    const module = await network.importEngine(engine, engineHash);
    return module.Application ? module : globalThis.pc;
}

/** Shows the progress bar, and keeps frames coming until the scene has loaded. @param {import("playcanvas").Application} app */
function showProgress(app) {
    let isSorted = false;
    let loading = 0;
    let mostLoading = 0;
    app.systems.gsplat.on("frame:ready", (_camera, _layer, ready, files) => {
        isSorted = ready;
        loading = files;
    });
    app.on("frameend", () => {
        const splats = app.renderer._gsplatCount;
        const isDone = isSorted && loading === 0 && splats > 0;
        mostLoading = isDone ? 0 : Math.max(mostLoading, loading);
        element("progress").hidden = isDone;
        if (splats > 0) element("progress").value = 1 - loading / (mostLoading + 1);
        element("#loading").hidden = splats > 0;
        document.body.dataset.splats = splats;
        app.renderNextFrame ||= !isDone && element("#fault").hidden;
    });
    app.assets.on("error", (_error, asset) => sayWhatIsWrong(unusable(asset.file?.url ?? asset.name)));
}

/** @param {Controls} controls @returns {() => void} a function that updates the buttons' texts */
function addButtons(controls) {
    const { first, tour } = controls.settings;
    element("#mode").onclick = () => controls.switchMode();
    element("#home").onclick = () => {
        controls.tourTime = null;
        controls.orbits = controls.floor === null;
        controls.goTo(first);
    };
    element("#tour").onclick = () => (controls.tourTime === null ? controls.play(0) : controls.takeOver());
    element("#tour").hidden = !tour;
    element("footer").hidden = false;
    return () => {
        const walking = IS_TOUCH_SCREEN ? "Tap the floor to go there." : "Click the floor to go there, or walk with W, A, S and D.";
        const moving = IS_TOUCH_SCREEN ? "Pinch to move." : "Move with the wheel, or W, A, S and D.";
        const texts = {
            "#mode": controls.orbits ? (controls.floor ? "Walk" : "Fly") : "Orbit",
            "#tour": controls.tourTime === null ? "Play the tour" : "Stop the tour",
            "#hint": `Drag to ${controls.orbits ? "turn" : "look around"}. ${controls.floor && !controls.orbits ? walking : moving}`,
        };
        for (const [selector, text] of Object.entries(texts)) {
            if (element(selector).textContent !== text) element(selector).textContent = text;
        }
    };
}

/** @param {Settings} settings */
async function show(settings) {
    const network = new Network();
    showTroubles(network);
    const floor = settings.floor && (await Floor.read(settings.floor));
    const pc = await loadEngine(network, settings);
    const canvas = element("canvas");
    const sizes = settings.pixelSizes;
    const app = new pc.Application(canvas, { graphicsDeviceOptions: { antialias: false, alpha: false } });
    // Coarser levels stand in while finer ones load. Levels are learnt with all their splats, however small.
    Object.assign(app.scene.gsplat, { splatBudget: SPLAT_BUDGET, lodUnderfillLimit: 64 });
    if (sizes) Object.assign(app.scene.gsplat, { splatBudgetMode: pc.GSPLAT_BUDGET_LIMIT, minPixelSize: 0 });
    app.scene.gsplat.antiAliasFilterSize = ANTI_ALIAS_FILTER;
    showProgress(app);

    const scene = new pc.Entity();
    const eye = new pc.Entity();
    const scale = sizes ? FINEST_PIXEL / sizes[0] : 1;
    const asset = new pc.Asset("scene", "gsplat", { url: "lod-meta.json" });
    network.serve(pc, app, asset);
    network.listeners.push(() => (app.renderNextFrame = true));
    app.assets.add(asset);
    app.assets.load(asset);
    scene.setLocalScale(scale, scale, scale);
    scene.addComponent("gsplat", { asset });
    eye.addComponent("camera", { clearColor: pc.Color.BLACK, toneMapping: pc.TONEMAP_LINEAR, farClip: 1e4 * settings.radius * scale });
    app.root.addChild(scene);
    app.root.addChild(eye);

    const controls = new Controls(pc, canvas, settings, floor);
    const updateButtons = addButtons(controls);
    const resize = () => {
        const width = Math.max(innerWidth, 1);
        const height = Math.max(innerHeight, 1);
        const ratio = Math.min(devicePixelRatio, MAX_SHORT_SIDE / Math.min(width, height));
        app.graphicsDevice.setResolution(Math.round(ratio * width), Math.round(ratio * height));
        // On a phone that is held upright, the field of view is the horizontal one.
        eye.camera.horizontalFov = width < height;
        if (sizes?.length > 1) {
            const lodBaseDistance = (scale * sizes[1] * Math.min(canvas.width, canvas.height)) / (2 * HALF_VIEW);
            Object.assign(scene.gsplat, { lodBaseDistance, lodMultiplier: sizes[1] / sizes[0] });
        }
        controls.moved = true;
    };
    addEventListener("resize", resize);
    resize();

    if (settings.tour && !matchMedia("(prefers-reduced-motion: reduce)").matches) controls.play(0);
    // The engine's own time stands still for most of a slow frame. A hidden tab's time does not count.
    let clock = performance.now();
    document.addEventListener("visibilitychange", () => (clock = performance.now()));
    app.on("update", () => {
        const before = clock;
        clock = performance.now();
        controls.update(element("#loading").hidden ? (clock - before) / 1000 : 0);
        updateButtons();
        if (!controls.moved) return;
        eye.setPosition(controls.position.clone().mulScalar(scale));
        eye.setRotation(controls.rotation);
        Object.assign(eye.camera, { fov: controls.fov, nearClip: 0.02 * controls.distance * scale });
        controls.moved = false;
        app.renderNextFrame = true;
    });
    // A picture that stands still costs no battery.
    app.autoRender = false;
    app.systems.gsplat.on("frame:request", () => (app.renderNextFrame = true));
    app.start();
}

element("h1").textContent = document.title;
show(JSON.parse(element("#settings").textContent)).catch((error) => {
    sayWhatIsWrong(error.message);
    element("#loading").hidden = true;
    element("progress").style.display = "none";
});
