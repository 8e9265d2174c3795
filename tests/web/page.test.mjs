// The page of `refine --lod --for-web`, in headless Chromium. `scripts/test-web` runs this.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";
import { address, camera, close, DESKTOP, ENGINE, fault, folder, open, PHONE, pinch, run, savePath, settled } from "./harness.mjs";

const TITLE = `</title></script><img src=x onerror="document.body.remove()"> &amp; {{}} "é"`;

before(() => {
    run("trainer", "refine", "--lod", "--for-web", "--iterations", "40", "--out", "tour", "--engine", ENGINE, "--title", TITLE);
    savePath("path.json", [[0, [0, -0.5, -30]], [1, [0, -0.5, -4]]]);
    run("nexsplat", "convert", "tour", "played", "--cameras", "path.json");
});
after(close);

test("it starts with its coarsest level, and mouse and keys bring finer ones", async (context) => {
    const { page, levels, errors } = await open(context, `${address}/tour/index.html`, DESKTOP);
    const first = await settled(page, "first");
    assert.equal(levels[0], JSON.parse(readFileSync(join(folder, "tour/lod-meta.json"))).lodLevels - 1);
    assert.deepEqual([await page.title(), await page.textContent("h1"), await page.locator("img").count()], [TITLE, TITLE, 0]);
    await page.mouse.move(200, 120);
    await page.mouse.wheel(0, 1200);
    const far = await settled(page, "far");
    assert.ok(far.splats < first.splats, `${far.splats} of ${first.splats}`);
    await page.mouse.wheel(0, -1800);
    const near = await settled(page, "near");
    assert.ok(near.splats > far.splats && levels.includes(0), `${near.splats} after ${far.splats}, of the levels ${levels}`);
    await page.mouse.down();
    await page.mouse.move(300, 140);
    await page.mouse.up();
    const turned = await settled(page, "turned");
    await page.keyboard.press("ArrowLeft", { delay: 1500 });
    assert.ok(!turned.picture.equals(near.picture) && !turned.picture.equals((await settled(page, "keys")).picture));
    assert.deepEqual(errors, []);
});

test("on a phone it fits, and a pinch brings finer levels", async (context) => {
    const { page, errors } = await open(context, `${address}/tour/index.html`, PHONE);
    const first = await settled(page, "phone");
    await pinch(page, 160, 16);
    const far = (await settled(page, "phone-far")).splats;
    await pinch(page, 12, 160);
    const near = (await settled(page, "phone-near")).splats;
    assert.ok(far < first.splats && far < near, `${first.splats}, ${far}, ${near}`);
    assert.ok(await page.evaluate(() => [...document.querySelectorAll("h1, button")].every((own) => own.getBoundingClientRect().right <= 360)));
    assert.deepEqual(errors, []);
});

test("on an object, the wheel zooms towards the pointer", async (context) => {
    const { page } = await open(context, `${address}/tour/index.html`, DESKTOP);
    await settled(page, "first");
    const before = await camera(page);
    await page.mouse.move(390, 150);
    await page.mouse.wheel(0, -200);
    await settled(page, "zoomed");
    const { position } = await camera(page);
    const along = (axis) => axis.reduce((sum, value, index) => sum + value * (position[index] - before.position[index]), 0);
    // The pointer is half the picture's height from its middle, and the field of view is 45 degrees.
    assert.ok(along(before.forward) > 0 && Math.abs(along(before.right) / along(before.forward) - Math.tan(Math.PI / 8)) < 0.01);
});

test("it plays a camera path to its end, with the pinned engine", async (context) => {
    const { page, levels, errors } = await open(context, `${address}/played/index.html`, DESKTOP);
    await page.getByText("Stop the tour").waitFor();
    await page.getByText("Play the tour").waitFor();
    await settled(page, "played");
    assert.ok(Math.min(...levels) < levels[0]);
    assert.deepEqual(errors, []);
});

test("it says what is wrong", async (context) => {
    const [url, says] = [`${address}/tour/index.html`, async (...what) => fault((await open(context, what[0], DESKTOP, what[1])).page)];
    const without = (file) => (page) => page.route(file, (route) => route.fulfill({ status: 404 }));
    assert.match(await says(pathToFileURL(join(folder, "tour/index.html")).href), /opened as a file/);
    assert.match(await says(url, (page) => page.addInitScript(() => (HTMLCanvasElement.prototype.getContext = () => null))), /no WebGL 2/);
    assert.match(await says(url, without(/playcanvas.js/)), /missing or damaged: tour\/playcanvas.js/);
    assert.match(await says(url, without(/lod-meta/)), /missing or damaged: tour\/lod-meta.json/);
    assert.match(await says(url, without(/quats.webp/)), /missing or damaged: \d+_0\//);
});

test("it runs no engine that another server has changed", async (context) => {
    const body = `${readFileSync(ENGINE, "utf8")};globalThis.hasRun = true;`;
    const changed = (route) => route.fulfill({ body, contentType: "text/javascript", headers: { "access-control-allow-origin": "*" } });
    const { page } = await open(context, `${address}/played/index.html`, DESKTOP, (page) => page.route(/playcanvas.min.mjs/, changed));
    assert.match(await fault(page), /missing or damaged: build\/playcanvas.min.mjs/);
    assert.equal(await page.evaluate(() => globalThis.hasRun), undefined);
});

test("it filters an anti-aliased scene as nexsplat does", async (context) => {
    run("nexsplat", "convert", resolve("tests/fixtures/reported/antialiasing/brush.ply"), "marked", "--engine", ENGINE);
    const { page } = await open(context, `${address}/marked/index.html`, DESKTOP);
    await settled(page, "marked");
    const filter = await page.evaluate(async () => {
        const app = (await import("./playcanvas.js")).AppBase.getApplication();
        return [app.assets.find("scene").resource.antiAlias, app.scene.gsplat.antiAliasFilterSize];
    });
    assert.deepEqual(filter, [true, 0.3]);
});
