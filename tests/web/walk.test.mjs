// Walking in the page. Its scene has y down, and two rooms with a door between them.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { after, before, test } from "node:test";
import { address, camera, close, DESKTOP, ENGINE, folder, open, PHONE, pinch, run, savePath, settled } from "./harness.mjs";

/** The rooms span 8 along x and 5 along z. The wall at x = 4 has its door at z < 1. */
function saveRooms(name) {
    const rows = [];
    const sheet = (corner, [u, v], [width, height]) => {
        for (let a = 0.05; a < width; a += 0.1) {
            for (let b = 0.05; b < height; b += 0.1) {
                const centre = corner.map((value, axis) => value + (axis === u ? a : axis === v ? b : 0));
                const scale = [0, 1, 2].map((axis) => Math.log(axis === u || axis === v ? 0.08 : 0.004));
                rows.push(...centre, ...centre.map((value) => Math.sin(3 * value)), 3, ...scale, 1, 0, 0, 0);
            }
        }
    };
    [0, -2.6].forEach((y) => sheet([0, y, 0], [0, 2], [8, 5]));
    [0, 5].forEach((z) => sheet([0, -2.6, z], [0, 1], [8, 2.6]));
    [[0, 0], [8, 0], [4, 1]].forEach(([x, z]) => sheet([x, -2.6, z], [2, 1], [5 - z, 2.6]));
    const names = "x y z f_dc_0 f_dc_1 f_dc_2 opacity scale_0 scale_1 scale_2 rot_0 rot_1 rot_2 rot_3".split(" ");
    const header = `ply\nformat binary_little_endian 1.0\nelement vertex ${rows.length / 14}\n${names.map((own) => `property float ${own}\n`).join("")}end_header\n`;
    writeFileSync(join(folder, name), Buffer.concat([Buffer.from(header), Buffer.from(new Float32Array(rows).buffer)]));
}

before(() => {
    saveRooms("rooms.ply");
    // It stands in the first room and looks along x, at the wall.
    const still = [[1, -1.43, 2], [Math.SQRT1_2, 0, Math.SQRT1_2, 0]];
    savePath("still.json", [[0, ...still]]);
    run("nexsplat", "convert", "rooms.ply", "rooms", "--engine", ENGINE, "--cameras", "still.json");
    // It leans by 40 degrees, and goes one unit a second along z, far above the roof.
    const leaning = [Math.cos(0.35), 0, 0, Math.sin(0.35)];
    savePath("leaning.json", [0, 1, 2, 598, 599, 600].map((time) => [time, [2, -9, time], leaning]));
    run("nexsplat", "convert", "rooms.ply", "flight", "--engine", ENGINE, "--cameras", "leaning.json");
});
after(close);

const isInRooms = ([x, y, z]) => x > 0.1 && x < 7.9 && z > 0.1 && z < 4.9 && y < -1.25 && y > -1.9;
const gap = (a, b) => Math.hypot(a[0] - b[0], a[2] - b[2]);

/** The eyes after each of a thousand seeded gestures and keys, and after each part of the longer ones. */
const wander = (page) =>
    page.evaluate(async () => {
        const app = (await import("./playcanvas.js")).AppBase.getApplication();
        const [eye, scene] = ["camera", "gsplat"].map((name) => app.root.findComponent(name).entity);
        const canvas = document.querySelector("canvas");
        let [seed, now] = [1, performance.now()];
        const random = (most) => ((seed = (seed * 16807) % 2147483647) / 2147483647) * most;
        const eyes = [];
        const pass = (frames) => {
            for (let frame = 0; frame < frames; frame++) {
                now += 20;
                app.fire("update", 0.02);
                eyes.push(eye.getPosition().clone().divScalar(scene.getLocalScale().x).toArray());
            }
        };
        const anywhere = () => ({ clientX: random(innerWidth), clientY: random(innerHeight) });
        const finger = (type, pointerId, place) => canvas.dispatchEvent(new PointerEvent(type, { pointerId, ...place }));
        const stroke = (fingers, moves) => {
            const starts = fingers.map(anywhere);
            fingers.forEach((id) => finger("pointerdown", id, starts[id]));
            for (let move = 0; move < moves; move++) fingers.forEach((id) => finger("pointermove", id, anywhere()) && pass(1));
            fingers.forEach((id) => ["pointerup", "lostpointercapture"].forEach((type) => finger(type, id, starts[id])));
            pass(moves ? 1 : 60);
        };
        const hold = () => {
            const code = ["KeyW", "KeyW", "KeyA", "KeyS", "KeyD", "KeyQ", "KeyE"][Math.floor(random(7))];
            dispatchEvent(new KeyboardEvent("keydown", { code }));
            pass(random(60));
            dispatchEvent(new KeyboardEvent("keyup", { code }));
        };
        const wheel = () => canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: random(600) - 400, ...anywhere() })) && pass(1);
        canvas.setPointerCapture = () => {};
        performance.now = () => now;
        const moves = [() => stroke([0], 0), () => stroke([0], 1), () => stroke([0, 1], 3), hold, wheel];
        for (let move = 0; move < 1000; move++) moves[Math.floor(random(moves.length))]();
        return eyes;
    });

test("a thousand random gestures stay on the floor, and change rooms only by the door", async (context) => {
    const { page, errors } = await open(context, `${address}/rooms/index.html`, DESKTOP);
    await settled(page, "rooms");
    const eyes = await wander(page);
    assert.equal(eyes.find((own) => !isInRooms(own)), undefined);
    const crossings = eyes.slice(1).map((to, index) => [eyes[index], to]).filter(([from, to]) => from[0] < 4 !== to[0] < 4);
    // A step may slide round the door's post, so its ends can be up to a step from the door.
    assert.ok(crossings.length > 4 && crossings.every(([from, to]) => from[2] + to[2] - gap(from, to) < 2), JSON.stringify(crossings));
    assert.deepEqual(errors, []);
});

test("the same gestures stay in the blue room", { skip: !process.env.NEXSPLAT_TEST_DATA }, async (context) => {
    run("nexsplat", "convert", resolve(process.env.NEXSPLAT_TEST_DATA, "inputs/blue-room/truth.ply"), "blue", "--engine", ENGINE);
    const { page } = await open(context, `${address}/blue/index.html`, DESKTOP);
    await settled(page, "blue");
    const eyes = await wander(page);
    assert.ok(eyes.every(([x, y, z]) => Math.abs(x) < 2.4 && Math.abs(z) < 1.9 && y < -1.2 && y > -1.6));
    assert.ok([-2, 2].every((side) => eyes.some(([x]) => x / side > 1)));
});

test("on a phone a pinch is a step, a tap on the floor goes there, and a tap on a wall does not", async (context) => {
    const { page, errors } = await open(context, `${address}/rooms/index.html`, PHONE);
    await settled(page, "rooms-phone");
    // The focal length is 386 pixels. This ray would meet the floor behind the wall, at x = 6.5.
    await page.touchscreen.tap(180, 470);
    await settled(page, "wall-tapped");
    const start = (await camera(page)).position;
    assert.ok(gap(start, [1, 0, 2]) < 0.01, `${start}`);
    await page.touchscreen.tap(180, 370 + (386 * 1.43) / 2.5);
    await settled(page, "floor-tapped");
    const there = (await camera(page)).position;
    assert.ok(gap(there, [3.5, 0, 2]) < 0.2, `${there}`);
    await pinch(page, 170, 10);
    const step = gap((await camera(page)).position, there);
    assert.ok(step > 0.4 && step < 1.1, `${step}`);
    assert.deepEqual(errors, []);
});

test("coming back from an orbit puts the client on the floor", async (context) => {
    const { page } = await open(context, `${address}/rooms/index.html`, DESKTOP);
    await page.getByText("Orbit").click();
    await page.mouse.move(240, 60);
    await page.mouse.down();
    await page.mouse.move(240, 160);
    await page.mouse.up();
    await page.mouse.wheel(0, 900);
    await settled(page, "orbit");
    assert.ok((await camera(page)).position[1] < -5);
    await page.getByText("Walk", { exact: true }).click();
    const { position, forward } = await camera(page);
    assert.ok(isInRooms(position) && Math.abs(forward[1]) < 0.01, `${position} and ${forward}`);
});

test("a path plays by the clock however slow the frames, and the client takes over level and on the floor", async (context) => {
    const { page } = await open(context, `${address}/flight/index.html`, DESKTOP);
    await page.locator("body[data-splats]:not([data-splats='0'])").waitFor();
    const before = await camera(page);
    await page.evaluate(() => {
        const now = performance.now.bind(performance);
        performance.now = () => now() + 100_000;
    });
    const later = await camera(page);
    assert.ok(later.position[2] - before.position[2] > 95 && Math.abs(later.right[1]) > 0.6, `${later.position}`);
    await page.mouse.click(240, 250);
    const { position, right } = await camera(page);
    assert.ok(isInRooms(position) && Math.abs(right[1]) < 0.01, `${position} and ${right}`);
});
