/** @typedef {typeof import("playcanvas")} Engine */
/** @typedef {import("playcanvas").Vec3} Vec3 */
/** @typedef {{position: number[], rotation: number[], fov: number}} Pose */

/** How each key moves the camera: to the right, up and ahead, and how it turns it to the left. */
const KEYS = {
    KeyA: [-1, 0, 0, 0], KeyD: [1, 0, 0, 0], KeyQ: [0, -1, 0, 0], KeyE: [0, 1, 0, 0], KeyW: [0, 0, 1, 0], KeyS: [0, 0, -1, 0],
    ArrowUp: [0, 0, 1, 0], ArrowDown: [0, 0, -1, 0], ArrowLeft: [0, 0, 0, 1], ArrowRight: [0, 0, 0, -1],
};
/** The steepest angle at which the camera looks up or down, in degrees. */
const STEEPEST = 88;
/** How fast the arrow keys turn the camera, in degrees a second. */
const TURN_A_SECOND = 70;
/** A pinch to `e` times the gap is a step of this many eye heights, and no pinch is a longer one than `LONGEST_STEP`. */
const STEP = 0.45;
const LONGEST_STEP = 0.7;
/** A tap slips by no more than this many pixels. */
const SLIP = 10;
/** After a stall, held keys move the camera for no more than this many seconds. */
const LONGEST_FRAME = 0.5;

/** A camera that walks, flies or orbits, by mouse, keys and touch. Its lengths are in the scene's units. */
class Controls {
    /**
     * @param {Engine} pc
     * @param {HTMLCanvasElement} canvas
     * @param {Settings} settings
     * @param {Floor | null} floor
     */
    constructor(pc, canvas, settings, floor) {
        this.pc = pc;
        this.canvas = canvas;
        this.settings = settings;
        this.floor = floor;
        this.up = new pc.Vec3(settings.up);
        /** If it does not orbit, it walks on the floor, or flies without one. */
        this.orbits = floor === null;
        /** Seconds into the camera path while it plays. @type {number | null} */
        this.tourTime = null;
        /** @type {Map<number, {x: number, y: number}>} */
        this.pointers = new Map();
        /** What the pointers have done since the first of them came down: pixels of travel, and eye heights of steps. */
        this.gesture = { travel: 0, stepped: 0 };
        /** @type {Set<string>} */
        this.keys = new Set();
        this.goTo(settings.first);

        canvas.addEventListener("contextmenu", (event) => event.preventDefault());
        canvas.addEventListener("pointerdown", (event) => {
            canvas.setPointerCapture(event.pointerId);
            // A touch that stops the path is no tap, and nor is one of several fingers.
            const mayTap = this.pointers.size === 0 && this.tourTime === null && event.button === 0;
            this.gesture = { travel: mayTap ? 0 : Infinity, stepped: 0 };
            this.pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
            this.takeOver();
        });
        canvas.addEventListener("pointermove", (event) => this.drag(event));
        canvas.addEventListener("pointerup", (event) => {
            if (this.gesture.travel <= SLIP) this.walker?.goTowards(this.rayThrough(event.clientX, event.clientY).toArray());
        });
        canvas.addEventListener("lostpointercapture", (event) => this.pointers.delete(event.pointerId));
        canvas.addEventListener("wheel", (event) => {
            event.preventDefault();
            const amount = -event.deltaY * (event.deltaMode === 0 ? 0.002 : 0.06);
            this.approach(amount, event.clientX, event.clientY);
        }, { passive: false });
        addEventListener("keydown", (event) => {
            if (event.code in KEYS && !event.ctrlKey && !event.metaKey && !event.altKey) this.keys.add(event.code);
        });
        addEventListener("keyup", (event) => this.keys.delete(event.code));
        addEventListener("blur", () => this.keys.clear());
    }

    /** Puts the camera somewhere, until the user takes it over. @param {Pose} pose */
    goTo({ position, rotation, fov }) {
        const { pc, settings } = this;
        this.position = new pc.Vec3(position);
        this.rotation = new pc.Quat(rotation);
        this.fov = fov;
        this.moved = true;
        this.isUsers = false;
        /** @type {Walker | null} */
        this.walker = null;
        const toCentre = new pc.Vec3(settings.centre).sub(this.position).dot(this.axis(pc.Vec3.FORWARD));
        /** The distance to the pivot, the point around which the camera orbits. */
        this.distance = settings.eyeHeight === null ? Math.max(toCentre, 0.1 * settings.radius) : 2 * settings.eyeHeight;
    }

    /** Stops the path, levels the horizon and, unless it orbits, puts the camera on the floor. */
    takeOver() {
        this.tourTime = null;
        if (this.isUsers) return;
        const { pc } = this;
        const forward = this.axis(pc.Vec3.FORWARD);
        let { pitch } = this;
        // Looking straight down, what is at the top of the picture is ahead.
        const ahead = Math.abs(pitch) < STEEPEST ? forward : this.axis(pc.Vec3.UP).mulScalar(-Math.sign(pitch));
        if (this.floor && !this.orbits) {
            const pivot = this.position.clone().addScaled(forward, this.distance);
            this.walker = new Walker(this.floor, this.position.toArray(), pivot.toArray());
            const eyes = new pc.Vec3(this.walker.eyes);
            if (eyes.distance(this.position) > 0.5 * this.settings.eyeHeight) pitch = 0;
            this.position = eyes;
            this.distance = 2 * this.settings.eyeHeight;
        }
        const level = ahead.addScaled(this.up, -ahead.dot(this.up));
        const raise = new pc.Quat().setFromAxisAngle(pc.Vec3.RIGHT, pc.math.clamp(pitch, -STEEPEST, STEEPEST));
        this.rotation = new pc.Quat().setFromMat4(new pc.Mat4().setLookAt(pc.Vec3.ZERO, level, this.up)).mul(raise);
        this.isUsers = true;
        this.moved = true;
    }

    switchMode() {
        this.orbits = !this.orbits;
        this.walker = null;
        this.isUsers = false;
        this.takeOver();
    }

    /** Turns a vector from the camera's frame into the scene's. @param {Vec3} local @returns {Vec3} */
    axis(local) {
        return this.rotation.transformVector(local);
    }

    /** How far the camera looks up, in degrees. @returns {number} */
    get pitch() {
        const { pc } = this;
        return Math.asin(pc.math.clamp(this.axis(pc.Vec3.FORWARD).dot(this.up), -1, 1)) * pc.math.RAD_TO_DEG;
    }

    /** The way through a point of the window, one unit long along the camera's axis. @param {number} x @param {number} y @returns {Vec3} */
    rayThrough(x, y) {
        const { clientWidth, clientHeight } = this.canvas;
        const pixel = (2 * Math.tan(0.5 * this.fov * this.pc.math.DEG_TO_RAD)) / Math.min(clientWidth, clientHeight);
        return this.axis(new this.pc.Vec3(pixel * (x - 0.5 * clientWidth), pixel * (0.5 * clientHeight - y), -1));
    }

    /** Turns the camera by angles in degrees. @param {number} left @param {number} up */
    turn(left, up) {
        this.takeOver();
        const { pc } = this;
        const before = this.axis(pc.Vec3.FORWARD);
        const { pitch } = this;
        const raise = new pc.Quat().setFromAxisAngle(pc.Vec3.RIGHT, pc.math.clamp(pitch + up, -STEEPEST, STEEPEST) - pitch);
        this.rotation = new pc.Quat().setFromAxisAngle(this.up, left).mul(this.rotation).mul(raise).normalize();
        if (this.orbits) this.position.addScaled(before.sub(this.axis(pc.Vec3.FORWARD)), this.distance);
        this.moved = true;
    }

    /**
     * Moves the camera, in units of its distance to the pivot. Unless it orbits, ahead is level.
     * @param {number} right @param {number} up @param {number} ahead
     */
    move(right, up, ahead) {
        this.takeOver();
        const { pc, distance } = this;
        const across = this.axis(pc.Vec3.RIGHT);
        const way = across.clone().mulScalar(right * distance);
        if (!this.orbits) way.addScaled(new pc.Vec3().cross(this.up, across).normalize(), ahead * distance);
        if (this.walker) {
            if (right || ahead) this.walker.walk(way.toArray());
            this.position.fromArray(this.walker.eyes);
        } else {
            this.position.add(way).addScaled(this.orbits ? this.axis(pc.Vec3.UP) : this.up, up * distance);
            if (this.orbits) this.zoom(ahead, this.axis(pc.Vec3.FORWARD));
        }
        this.moved = true;
    }

    /** Comes closer to the pivot by a factor of `exp(amount)`, and keeps what lies along `ray` in its place. @param {number} amount @param {Vec3} ray */
    zoom(amount, ray) {
        const { distance, settings } = this;
        this.distance = this.pc.math.clamp(distance * Math.exp(-amount), 1e-3 * settings.radius, 20 * settings.radius);
        this.position.addScaled(ray, distance - this.distance);
        this.moved = true;
    }

    /** Follows the wheel or a pinch at a point of the window. @param {number} amount @param {number} x @param {number} y */
    approach(amount, x, y) {
        this.takeOver();
        if (this.orbits) return this.zoom(amount, this.rayThrough(x, y));
        if (!this.walker) return this.move(0, 0, amount);
        const before = this.pointers.size > 1 ? this.gesture.stepped : 0;
        this.gesture.stepped = this.pc.math.clamp(before + STEP * amount, -LONGEST_STEP, LONGEST_STEP);
        this.move(0, 0, ((this.gesture.stepped - before) * this.settings.eyeHeight) / this.distance);
    }

    /** @param {PointerEvent} event */
    drag(event) {
        const last = this.pointers.get(event.pointerId);
        if (!last) return;
        const now = { x: event.clientX, y: event.clientY };
        const x = (now.x - last.x) / this.canvas.clientHeight;
        const y = (now.y - last.y) / this.canvas.clientHeight;
        const other = [...this.pointers.values()].find((pointer) => pointer !== last);
        this.pointers.set(event.pointerId, now);
        this.gesture.travel += Math.hypot(now.x - last.x, now.y - last.y);
        if (other) {
            const gapTo = (pointer) => Math.max(Math.hypot(pointer.x - other.x, pointer.y - other.y), 1);
            // The fingers' moves come one after the other, and would make a walker sway.
            if (!this.walker) this.move(-0.5 * x, 0.5 * y, 0);
            this.approach(Math.log(gapTo(now) / gapTo(last)), (now.x + other.x) / 2, (now.y + other.y) / 2);
        } else if (event.shiftKey || event.buttons > 1) {
            this.move(-x, y, 0);
        } else {
            // Either way, the picture follows the pointer.
            const degrees = this.orbits ? -200 : 1.5 * this.fov;
            this.turn(degrees * x, degrees * y);
        }
    }

    /** @param {number} seconds since the last call, by the clock */
    update(seconds) {
        for (const key of this.keys) {
            const [right, up, ahead, left] = KEYS[key].map((amount) => amount * Math.min(seconds, LONGEST_FRAME));
            this.move(0.6 * right, 0.6 * up, 0.6 * ahead);
            this.turn(TURN_A_SECOND * left, 0);
        }
        if (this.walker?.isMoving) {
            this.walker.advance(seconds);
            this.position.fromArray(this.walker.eyes);
            this.moved = true;
        }
        if (this.tourTime !== null) this.play(this.tourTime + seconds);
    }

    /** @param {number} seconds into the camera path */
    play(seconds) {
        const { pc } = this;
        const { tour } = this.settings;
        const index = Math.min(seconds / (tour.seconds || 1), 1) * (tour.poses.length - 1);
        const from = tour.poses[Math.floor(index)];
        const to = tour.poses[Math.ceil(index)];
        const share = index % 1;
        this.goTo({
            position: from.position.map((value, axis) => pc.math.lerp(value, to.position[axis], share)),
            rotation: new pc.Quat().slerp(new pc.Quat(from.rotation), new pc.Quat(to.rotation), share).toArray(),
            fov: pc.math.lerp(from.fov, to.fov, share),
        });
        this.tourTime = seconds < tour.seconds ? seconds : null;
    }
}

