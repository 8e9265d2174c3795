// A folder of tours, a server for it, and headless Chromium.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { delimiter, extname, join, resolve } from "node:path";

const PACKAGES = resolve("target/web");
export const ENGINE = join(PACKAGES, "node_modules/playcanvas/build/playcanvas.min.mjs");
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".json": "application/json", ".webp": "image/webp" };
export const DESKTOP = { viewport: { width: 480, height: 300 } };
export const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };

export const folder = mkdtempSync(join(tmpdir(), "nexsplat-"));
export const run = (program, ...words) => execFileSync(resolve(process.env.NEXSPLAT_PROGRAMS, program), words, { cwd: folder, stdio: "pipe" });
/** A test may answer requests itself, and then returns true. */
export const faults = { answer: () => false };
const server = createServer((request, response) => {
    if (faults.answer(request, response)) return;
    const file = join(folder, new URL(request.url, "http://localhost").pathname);
    if (!existsSync(file)) return response.writeHead(404).end();
    response.writeHead(200, { "content-type": TYPES[extname(file)] }).end(readFileSync(file));
});
await new Promise((done) => server.listen(0, "127.0.0.1", done));
export const address = `http://127.0.0.1:${server.address().port}`;

const executablePath = process.env.PATH.split(delimiter).map((own) => join(own, "chromium")).find(existsSync);
const args = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking", "--disable-quic"];
const browser = await createRequire(join(PACKAGES, "package.json"))("playwright-core").chromium.launch({ executablePath, args });

export async function close() {
    await browser.close();
    server.closeAllConnections();
    server.close();
    rmSync(folder, { recursive: true });
}

/** Writes a camera path whose keyframes are `[time, position, rotation]`. */
export function savePath(name, keyframes) {
    const keyframe = ([time, position, rotation = [1, 0, 0, 0]]) => ({ time, position, rotation, field_of_view: 50 });
    const path = { format: "nexsplat-camera-path", version: 1, width: 64, height: 64, fps: 30, keyframes: keyframes.map(keyframe) };
    writeFileSync(join(folder, name), JSON.stringify(path));
}

/** A page whose requests to other servers are answered here, with the levels that it has fetched and its errors. */
export async function open(context, url, device, prepare = () => {}) {
    const [page, levels, errors] = [await browser.newPage(device), [], []];
    context.after(() => page.close());
    page.setDefaultTimeout(60_000);
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("request", (request) => levels.push(...(request.url().match(/(?<=\/)\d+(?=_\d+\/meta.json)/) ?? []).map(Number)));
    await page.route(/^https:/, (route) => {
        const isEngine = route.request().url().endsWith("/playcanvas@2.24.3/build/playcanvas.min.mjs");
        return isEngine ? route.fulfill({ path: ENGINE, headers: { "access-control-allow-origin": "*" } }) : route.abort();
    });
    await prepare(page);
    await page.goto(url, { waitUntil: "commit" });
    return { page, levels, errors };
}

/** The splats and the picture, once nothing loads or moves any more. */
export async function settled(page, name) {
    for (let last; ; ) {
        await page.waitForFunction(() => document.querySelector("progress")?.hidden);
        const picture = await page.screenshot({ path: join(PACKAGES, "screenshots", `${name}.png`) });
        if (last?.equals(picture)) return { picture, splats: Number(await page.getAttribute("body", "data-splats")) };
        last = picture;
        await page.waitForTimeout(500);
    }
}

export const fault = (page) => page.locator("#fault:visible").textContent();

/** The camera in the scene's units: where it is, and its right and forward directions. It needs a local engine. */
export const camera = (page) =>
    page.evaluate(async () => {
        const app = (await import("./playcanvas.js")).AppBase.getApplication();
        app.fire("update", 0);
        const [eye, scene] = ["camera", "gsplat"].map((name) => app.root.findComponent(name).entity);
        const position = eye.getPosition().clone().divScalar(scene.getLocalScale().x);
        return { position: position.toArray(), right: eye.right.toArray(), forward: eye.forward.toArray() };
    });

/** Two fingers go from one gap to another, each this many pixels from the middle of a phone. */
export async function pinch(page, from, to) {
    const touch = await page.context().newCDPSession(page);
    for (const [type, gap] of [["touchStart", from], ["touchMove", (from + to) / 2], ["touchMove", to], ["touchEnd", 0]]) {
        const touchPoints = gap ? [-gap, gap].map((offset, id) => ({ x: 180 + offset, y: 370, id })) : [];
        await touch.send("Input.dispatchTouchEvent", { type, touchPoints });
    }
}
