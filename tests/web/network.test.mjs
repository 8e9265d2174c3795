// The page on a network that fails.
import assert from "node:assert/strict";
import { resolve } from "node:path";
import { after, afterEach, before, test } from "node:test";
import { address, close, DESKTOP, ENGINE, fault, faults, open, run, settled } from "./harness.mjs";

const PAGE = `${address}/tour/index.html`;

before(() => run("nexsplat", "convert", resolve("tests/fixtures/splats/clean.ply"), "tour", "--engine", ENGINE));
afterEach(() => (faults.answer = () => false));
after(close);

/** Lets `answer` take the requests that match, and counts them. */
function intercept(pattern, answer) {
    const seen = { requests: 0 };
    faults.answer = (request, response) => {
        if (!pattern.test(request.url)) return false;
        answer(response, ++seen.requests);
        return true;
    };
    return seen;
}

/** Mends the network, and waits for all of the scene without any message. */
async function assertRecovers(page, name) {
    faults.answer = () => false;
    assert.ok((await settled(page, name)).splats > 0);
    assert.deepEqual([await page.isVisible("#fault"), await page.isVisible("#loading")], [false, false]);
}

test("a block is asked for until it comes back, and the client is told of the connection meanwhile", async (context) => {
    const seen = intercept(/quats.webp/, (response, count) => (count % 2 ? response.destroy() : response.writeHead(503).end()));
    const { page } = await open(context, PAGE, DESKTOP);
    assert.match(await fault(page), /connection is poor or lost/);
    while (seen.requests < 5) await page.waitForTimeout(200);
    assert.match(await page.locator("#loading:visible").textContent(), /Loading/);
    await assertRecovers(page, "cut");
});

test("a request that hangs, before its answer or in the middle of it, is made again", async (context) => {
    intercept(/quats.webp|scales.webp/, (response, count) => count % 2 && response.writeHead(200, { "content-length": 9999 }).write("RIFF"));
    const { page } = await open(context, PAGE, DESKTOP);
    assert.match(await fault(page), /connection is poor or lost/);
    await assertRecovers(page, "hanging");
});

test("files that are still being uploaded, or that a log-in page stands in for, arrive later", async (context) => {
    for (const [pattern, status] of [[/playcanvas.js/, 404], [/lod-meta/, 200], [/sh0.webp/, 200]]) {
        intercept(pattern, (response) => response.writeHead(status).end("<html>Please log in</html>"));
        const { page } = await open(context, PAGE, DESKTOP);
        assert.match(await fault(page), pattern);
        await assertRecovers(page, "late");
    }
});
