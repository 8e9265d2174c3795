/** The seconds without a byte after which a request is given up and made again. They double with each attempt. */
const PATIENCE = 8;
const MOST_PATIENCE = 64;
/** The seconds before the second attempt. They double too. */
const PAUSE = 0.5;
const LONGEST_PAUSE = 5;

/** The server has answered, but not with the file. */
class Unusable extends Error {}

/** Downloads that try until they succeed. */
class Network {
    constructor() {
        /** The addresses whose last attempt has failed, each with its error. @type {Map<string, Error>} */
        this.troubles = new Map();
        /** Called whenever that changes. @type {(() => void)[]} */
        this.listeners = [];
    }

    /** The addresses at which the server has no usable file. */
    get unusable() {
        return [...this.troubles].filter(([, error]) => error instanceof Unusable).map(([address]) => address);
    }

    /**
     * @template T
     * @param {string} address
     * @param {(file: Blob) => Promise<T>} read It fails if the file is not what it should be, such as a hotel's log-in page.
     * @returns {Promise<T>}
     */
    async download(address, read) {
        for (let attempt = 0; ; attempt++) {
            try {
                const file = await this.attempt(address, Math.min(PATIENCE * 2 ** attempt, MOST_PATIENCE), attempt ? "reload" : "default");
                const contents = await read(file).catch(() => Promise.reject(new Unusable()));
                if (this.troubles.delete(address)) this.listeners.forEach((listener) => listener());
                return contents;
            } catch (error) {
                this.troubles.set(address, error);
                this.listeners.forEach((listener) => listener());
                await new Promise((done) => setTimeout(done, 1000 * Math.min(PAUSE * 2 ** attempt, LONGEST_PAUSE)));
            }
        }
    }

    /** @param {string} address @param {number} patience @param {RequestCache} cache @returns {Promise<Blob>} */
    async attempt(address, patience, cache) {
        const request = new AbortController();
        let timer;
        const wait = () => {
            clearTimeout(timer);
            timer = setTimeout(() => request.abort(), 1000 * patience);
        };
        try {
            wait();
            const response = await fetch(address, { signal: request.signal, cache });
            if ([403, 404, 410].includes(response.status)) throw new Unusable();
            if (!response.ok) throw new Error(response.statusText);
            const pieces = [];
            const reader = response.body.getReader();
            for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
                pieces.push(piece.value);
                wait();
            }
            return new Blob(pieces);
        } finally {
            clearTimeout(timer);
        }
    }

    /** @param {string} address @param {string | null} hash that of an engine from another server @returns {Promise<object>} */
    async importEngine(address, hash) {
        if (!hash) {
            // A browser never tries a failed `import` again, and cannot be told to give one up.
            const tooLong = new Promise((done) => setTimeout(done, 2000 * PATIENCE));
            const module = await Promise.race([import(address).catch(() => null), tooLong]);
            if (module) return module;
        }
        return this.download(address, async (file) => {
            const copy = URL.createObjectURL(new Blob([file], { type: "text/javascript" }));
            try {
                // `import` takes no hash, so `fetch` checks it.
                await fetch(copy, { integrity: hash ?? "" });
                return await import(copy);
            } finally {
                URL.revokeObjectURL(copy);
            }
        });
    }

    /**
     * Takes over the engine's downloads. Its own wait for ever on a dead connection, and give a block up for good after
     * three failures.
     * @param {Engine} pc @param {import("playcanvas").Application} app @param {import("playcanvas").Asset} scene
     */
    serve(pc, app, scene) {
        pc.http.get = (address, _options, callback) => {
            this.download(address, async (file) => JSON.parse(await file.text())).then((data) => callback(null, data));
        };
        const wholeWebp = async (file) => {
            const bytes = await file.arrayBuffer();
            const header = new DataView(bytes);
            if (header.getUint32(0) !== 0x52494646 || header.getUint32(4, true) + 8 > bytes.byteLength) throw new Unusable();
            return bytes;
        };
        const textures = app.loader.getHandler("texture");
        const decode = textures.load.bind(textures);
        textures.load = async (url, callback, asset) => {
            asset.file.contents = await this.download(url.load, wholeWebp);
            decode(url, callback, asset);
            asset.file.contents = null;
        };
        // The engine loads two blocks at a time. One that is not on the server must not hold up the others.
        this.listeners.push(() => {
            const blocks = scene.resource?.octree.assetLoader;
            if (!blocks) return;
            blocks.maxConcurrentLoads = 2 + new Set(this.unusable.map((address) => new URL(".", new URL(address, location.href)).href)).size;
            blocks._processQueue();
        });
    }
}

