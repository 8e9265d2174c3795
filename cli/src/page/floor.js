/** @typedef {[number, number, number]} Place a point in the map's axes, whose z is up and whose unit is a cell */
/** @typedef {{toScene: number[], size: number[], eyeHeight: number, step: number, parts: number, entries: string}} FloorData */

// These follow `scenes/src/places/floor/walking.rs`, which explains them.
const STRIDE = 0.4;
const FORESIGHT = 2;
const GLANCES = [0, 6, 12, 18, 24, 30, 45, 60, 75];
const SHYNESS = 2.5;
const WIDEST_SWERVE = 75;
const EDGE = 0.01;
const CLIMB = 3;
/** A tap reaches this many eye heights. */
const SIGHT = 30;

/** The map of a place's floor. Feet are places on the floor where a person can stand. */
class Floor {
    /** @param {FloorData} data @returns {Promise<Floor>} */
    static async read(data) {
        const deflated = Uint8Array.from(atob(data.entries), (letter) => letter.charCodeAt(0));
        const bytes = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
        return new Floor(data, new Uint16Array(await new Response(bytes).arrayBuffer()));
    }

    /** @param {FloorData} data @param {Uint16Array} entries */
    constructor({ toScene, size, eyeHeight, step, parts }, entries) {
        Object.assign(this, { size, eyeHeight, step, parts, entries });
        this.axes = [0, 4, 8].map((first) => toScene.slice(first, first + 3));
        this.corner = toScene.slice(12, 15);
    }

    /** @param {number[]} way in the scene @returns {Place} */
    wayOf(way) {
        return this.axes.map(([x, y, z]) => (x * way[0] + y * way[1] + z * way[2]) / (x * x + y * y + z * z));
    }

    /** @param {number[]} point in the scene @returns {Place} */
    placeOf(point) {
        return this.wayOf(point.map((value, axis) => value - this.corner[axis]));
    }

    /** @param {Place} place @returns {number[]} */
    pointAt([x, y, z]) {
        return this.corner.map((value, axis) => value + x * this.axes[0][axis] + y * this.axes[1][axis] + z * this.axes[2][axis]);
    }

    /** The heights of the floors in a place's cell, or of the feet of its walls. @param {Place} place @returns {number[]} */
    heights([x, y], ofWalls = false) {
        const [width, height] = this.size;
        const heights = [];
        if (!(x >= 0 && y >= 0 && x < width && y < height)) return heights;
        for (let index = Math.floor(y) * width + Math.floor(x); index < this.entries.length; index += width * height) {
            const entry = this.entries[index];
            if (entry > 0 && (entry & 1) === Number(ofWalls)) heights.push((entry >> 1) / this.parts);
        }
        return heights;
    }

    /** The feet that are within a step above or below a place. @param {Place} place @returns {Place | null} */
    footing(place) {
        const height = this.heights(place).find((own) => Math.abs(own - place[2]) <= this.step);
        return height === undefined ? null : [place[0], place[1], height];
    }

    /** @param {Place} place @returns {Place} */
    nearest(place) {
        const [width, height] = this.size;
        let best = this.footing(place);
        let least = Infinity;
        if (best) return best;
        this.entries.forEach((entry, index) => {
            if (entry === 0 || entry & 1) return;
            const floor = [(index % width) + 0.5, (Math.floor(index / width) % height) + 0.5, (entry >> 1) / this.parts];
            const climb = CLIMB * Math.min(Math.abs(floor[2] - place[2]), 2 * this.eyeHeight);
            const gap = Math.hypot(floor[0] - place[0], floor[1] - place[1], climb);
            if (gap >= least) return;
            least = gap;
            best = floor;
        });
        return best;
    }

    /** Close to under the eyes if there is floor, else near the target. @param {Place} eyes @param {Place} target @returns {Place} */
    landing([x, y, z], target) {
        const feet = this.nearest([x, y, z - this.eyeHeight]);
        return Math.hypot(feet[0] - x, feet[1] - y, feet[2] + this.eyeHeight - z) < this.eyeHeight ? feet : this.nearest(target);
    }

    /** Where feet end that try to go along `way`. @param {Place} feet @param {number[]} way @returns {Place} */
    slide(feet, [x, y]) {
        const strides = Math.ceil(Math.hypot(x, y) / STRIDE);
        const radians = (degrees) => (degrees * Math.PI) / 180;
        const glances = GLANCES.map((degrees) => [degrees, -degrees]);
        const ahead = (degrees, length) => {
            const bearing = Math.atan2(y, x) + radians(degrees);
            return this.footing([feet[0] + length * Math.cos(bearing), feet[1] + length * Math.sin(bearing), feet[2]]);
        };
        const stride = (glance) => {
            const swerve = Math.min(Math.max(SHYNESS * glance, -WIDEST_SWERVE), WIDEST_SWERVE);
            const to = ahead(swerve, (Math.cos(radians(swerve)) * Math.hypot(x, y)) / strides);
            const isWithin = to && [-EDGE, EDGE].every((u) => [-EDGE, EDGE].every((v) => this.footing([to[0] + u, to[1] + v, to[2]])));
            return isWithin ? to : null;
        };
        for (let taken = 0; taken < strides; taken++) {
            const free = glances.map((pair) => pair.filter((glance) => ahead(glance, FORESIGHT))).find((pair) => pair.length > 0);
            const next = (free?.length === 1 && stride(free[0])) || glances.flat().map(stride).find(Boolean);
            if (!next) break;
            feet = next;
        }
        return feet;
    }

    /** Whether one can walk straight from some feet to others. @param {Place} from @param {Place} to */
    isClear(from, to) {
        const strides = Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]) / STRIDE);
        let feet = from;
        for (let stride = 0; feet && stride < strides; stride++) {
            feet = this.footing([feet[0] + (to[0] - from[0]) / strides, feet[1] + (to[1] - from[1]) / strides, feet[2]]);
        }
        return feet !== null && Math.abs(feet[2] - to[2]) < 0.5 * this.eyeHeight;
    }

    /** The corners of a short way between two feet. @param {Place} start @param {Place} goal @returns {Place[]} empty if there is none */
    route(start, goal) {
        const key = ([x, y, z]) => (z * this.parts * this.size[1] + Math.floor(y)) * this.size[0] + Math.floor(x);
        const onward = new Map([[key(goal), goal]]);
        const queue = [goal];
        for (let next = 0; !onward.has(key(start)); next++) {
            const place = queue[next];
            if (!place) return [];
            for (const [x, y] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) {
                const beside = this.footing([Math.floor(place[0]) + x + 0.5, Math.floor(place[1]) + y + 0.5, place[2]]);
                if (!beside || onward.has(key(beside))) continue;
                onward.set(key(beside), place);
                queue.push(beside);
            }
        }
        const corners = [start];
        for (let place = start; place !== goal; place = onward.get(key(place))) {
            if (place !== corners.at(-1) && !this.isClear(corners.at(-1), onward.get(key(place)))) corners.push(place);
        }
        return [...corners.slice(1), goal];
    }

    /** The feet where a ray from someone's eyes meets the floor, unless a wall comes first. @param {Place} eyes @param {Place} way */
    sight(eyes, way) {
        const length = Math.hypot(...way);
        let level = eyes[2] - this.eyeHeight;
        for (let distance = 0; distance < SIGHT * this.eyeHeight; distance += STRIDE) {
            const place = eyes.map((value, axis) => value + (way[axis] * distance) / length);
            const isUnder = (height, above) => height < place[2] + above && height > place[2] - 2 * this.eyeHeight;
            if (this.heights(place, true).some((height) => isUnder(height, 0.5 * this.eyeHeight))) return null;
            // Over furniture the floor is taken to go on as it was.
            level = this.heights(place).find((height) => isUnder(height, this.step)) ?? level;
            if (place[2] > level) continue;
            const feet = this.nearest(place);
            return Math.hypot(feet[0] - place[0], feet[1] - place[1]) < this.eyeHeight ? feet : null;
        }
        return null;
    }
}

// These follow `tools/src/view/navigator/walker.rs`.
const SPRING = 0.12;
const ROUTE_PACE = 2;
const LONGEST_ROUTE = 2.5;

/** Someone on a floor. Its methods take and give points of the scene. */
class Walker {
    /** It comes down from `eyes`, or else near `target`. @param {Floor} floor @param {number[]} eyes @param {number[]} target */
    constructor(floor, eyes, target) {
        const from = floor.placeOf(eyes);
        this.floor = floor;
        this.feet = floor.landing(from, floor.placeOf(target));
        /** How far the eyes are above their usual height. */
        this.lift = Math.min(Math.max(from[2] - this.feet[2] - floor.eyeHeight, -0.5 * floor.eyeHeight), 0.3 * floor.eyeHeight);
        /** @type {Place[]} */
        this.route = [];
        this.speed = 0;
    }

    get eyes() {
        return this.floor.pointAt([this.feet[0], this.feet[1], this.feet[2] + this.floor.eyeHeight + this.lift]);
    }

    get isMoving() {
        return this.lift !== 0 || this.route.length > 0;
    }

    /** @param {Place} feet */
    stepTo(feet) {
        const most = 0.3 * this.floor.eyeHeight;
        this.lift = Math.min(Math.max(this.lift + this.feet[2] - feet[2], -2 * most), most);
        this.feet = feet;
    }

    /** Leaves its route, which may graze a cell's corner. */
    halt() {
        if (this.route.length > 0) this.feet = this.floor.nearest(this.feet);
        this.route = [];
    }

    /** @param {number[]} way */
    walk(way) {
        this.halt();
        this.stepTo(this.floor.slide(this.feet, this.floor.wayOf(way)));
    }

    /** Sets out for the floor that it sees in a direction, if there is a way there. @param {number[]} direction */
    goTowards(direction) {
        const { floor } = this;
        this.halt();
        const goal = floor.sight(floor.placeOf(this.eyes), floor.wayOf(direction));
        this.route = goal ? floor.route(this.feet, goal) : [];
        const leg = ([x, y], index) => Math.hypot(x - (this.route[index - 1] ?? this.feet)[0], y - (this.route[index - 1] ?? this.feet)[1]);
        this.speed = Math.max(ROUTE_PACE * floor.eyeHeight, this.route.map(leg).reduce((sum, own) => sum + own, 0) / LONGEST_ROUTE);
    }

    /** @param {number} seconds */
    advance(seconds) {
        for (let length = this.speed * seconds; this.route.length > 0; ) {
            const way = [0, 1].map((axis) => this.route[0][axis] - this.feet[axis]);
            const left = Math.hypot(...way);
            if (left > length) {
                const next = this.feet.map((value, axis) => value + ((way[axis] ?? 0) * length) / left);
                this.stepTo(this.floor.footing(next) ?? next);
                break;
            }
            length -= left;
            this.stepTo(this.route.shift());
        }
        this.lift *= Math.exp(-seconds / SPRING);
        if (Math.abs(this.lift) < 1e-3 * this.floor.eyeHeight) this.lift = 0;
    }
}

