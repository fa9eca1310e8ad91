// Plots that are drawn in the browser. They look like those of Plot.cs.

const PLOT = { width: 560, height: 190, left: 80, right: 550, top: 8, bottom: 150 };

function addKey(caption, name, colour, shape = "box") {
    const key = add(caption, "span", "key");
    add(key, "i", shape).style.color = colour;
    key.append(name);
}

// The multiples of 1, 2 or 5 times a power of ten within a range.
function ticksOf([low, high]) {
    const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
    const step = power * ([1, 2, 5].find((size) => rough / power < 1.5 * size) ?? 10), first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

const shortened = (name, letters) => name.length > letters ? `${name.slice(0, Math.max(letters - 1, 0))}…` : name;

// A range that holds all the values and one more, with a little room.
function rangeAround(values, also = 0) {
    const finite = values.filter(Number.isFinite);
    const low = finite.reduce((a, b) => Math.min(a, b), also), high = finite.reduce((a, b) => Math.max(a, b), also);
    const room = 0.05 * (high - low) || 1;
    return [low - room, high + room];
}

class Plot {
    // Each axis is { title, range }. The horizontal one has no ticks if it has no title.
    constructor(parent, title, across, up) {
        const figure = add(parent, "figure");
        Object.assign(this, { across, up, caption: add(figure, "figcaption") });
        add(this.caption, "b", "", title);
        this.svg = figure.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
        this.svg.setAttribute("viewBox", `0 0 ${PLOT.width} ${PLOT.height}`);
        this.svg.setAttribute("role", "img");
        this.svg.setAttribute("aria-label", title);

        const { left, right, top, bottom } = PLOT, label = (tick) => signed(Number(tick.toPrecision(6)));
        for (const tick of ticksOf(up.range)) {
            this.mark("path", { class: tick === 0 ? "frame" : "grid", d: `M${left} ${this.y(tick)}H${right}` });
            this.mark("text", { x: left - 6, y: this.y(tick) + 4, "text-anchor": "end" }, label(tick));
        }
        for (const tick of across.title ? ticksOf(across.range) : []) {
            this.mark("path", { class: "frame", d: `M${this.x(tick)} ${bottom}v4` });
            this.below(tick, label(tick));
        }
        this.mark("path", { class: "frame", d: `M${left} ${top}V${bottom}H${right}` });
        this.mark("text", { x: (left + right) / 2, y: PLOT.height - 5, "text-anchor": "middle" }, across.title);
        const transform = `translate(12 ${(top + bottom) / 2}) rotate(-90)`;
        this.mark("text", { transform, "text-anchor": "middle" }, up.title);
    }

    x(value) {
        const [low, high] = this.across.range;
        return PLOT.left + (PLOT.right - PLOT.left) * Math.min(Math.max((value - low) / (high - low), 0), 1);
    }

    y(value) {
        const [low, high] = this.up.range;
        return PLOT.bottom - (PLOT.bottom - PLOT.top) * (value - low) / (high - low);
    }

    mark(tag, attributes, text = "") {
        const mark = this.svg.appendChild(document.createElementNS(this.svg.namespaceURI, tag));
        Object.entries(attributes).forEach(([name, value]) => mark.setAttribute(name, value));
        return Object.assign(mark, { textContent: text });
    }

    below(x, text) {
        this.mark("text", { x: this.x(x), y: PLOT.bottom + 17, "text-anchor": "middle" }, text);
    }

    line(xs, ys, attributes) {
        const points = xs.map((x, i) => [this.x(x), this.y(ys[i])]).filter(([, y]) => !isNaN(y));
        this.mark("polyline", { points: points.join(" "), ...attributes });
    }

    // A box over a range of each axis, at least wide enough to see.
    box([from, to], [low, high], attributes) {
        const width = Math.max(this.x(to) - this.x(from), 1.5), top = Math.min(this.y(low), this.y(high));
        const height = Math.abs(this.y(high) - this.y(low));
        return this.mark("rect", { x: this.x(from), y: top, width, height, ...attributes });
    }
}
