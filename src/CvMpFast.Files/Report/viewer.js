// The report's controls: which contrast, part, map and voxels are shown, and the values at the crosshair.

// Each scale changes steadily in lightness, and none opposes red to green.
const PROBABILITY = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const POSITIVE = [[200, 60, 0], [240, 150, 0], [255, 240, 130]];
const NEGATIVE = [[0, 80, 200], [60, 160, 240], [180, 240, 255]];
const Z_LIMIT = 8;
const LEAST_PLANE_PIXELS = 200;

// Beyond this a voxel's z is drawn. It is the two-sided 5% level, with no correction.
const Z_SHOWN = 1.96;

const element = (id) => document.getElementById(id);
const rounded = (value) => signed(Number(value.toPrecision(3)));

function shade(stops, share) {
    const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((value, channel) => value + (stops[below + 1][channel] - value) * (place - below));
}

const shadeSigned = (value, limit) => shade(value < 0 ? NEGATIVE : POSITIVE, Math.abs(value) / limit);

function addBar(caption, stops, end) {
    add(caption, "span", "bar").style.background = `linear-gradient(to right, ${stops.map((stop) => `rgb(${stop})`)})`;
    add(caption, "span", "", end);
}

function addSignedScale(caption, hasSign, limit) {
    if (hasSign) {
        add(caption, "span", "", rounded(-limit));
        addBar(caption, [...NEGATIVE].reverse(), "0");
    } else {
        add(caption, "span", "", "0");
    }
    addBar(caption, POSITIVE, `${hasSign ? "+" : ""}${rounded(limit)}`);
}

class Viewer {
    constructor(data, space) {
        Object.assign(this, { data, space, painters: [], position: null });
    }

    async openContrast() {
        const index = element("contrast").selectedIndex;
        const contrast = await readContrast(this.data.contrasts[index]);
        if (index !== element("contrast").selectedIndex) {
            return; // Another was picked meanwhile.
        }

        this.contrast = contrast;
        for (const section of document.querySelectorAll("[data-contrast]")) {
            section.hidden = Number(section.dataset.contrast) !== index;
        }
        element("threshold").value = contrast.parts[0].threshold;
        this.position = this.space.positionOf(contrast.start);
        this.layOut();
    }

    // The kinds of activation to show at a rank: 1 for the first part, 2 for the second, and 3 for both.
    kindAt(rank) {
        const { parts, kinds, confirmed } = this.contrast;
        if (this.voxels !== "threshold") {
            return (this.voxels === "confirmed" ? confirmed : kinds)[rank];
        }
        // Probabilities and the slider both have steps of 0.001, and half of one absorbs rounding.
        const passes = (part) => part.probability[rank] > this.threshold + 0.0005;
        return parts.reduce((kind, part, index) => kind | (passes(part) << index), 0);
    }

    // Each layer is a row of planes: its title, a function that adds its legend, and the colour of a rank, if any.
    layers() {
        const map = element("map").value, chosen = element("part").value;
        const parts = this.contrast.parts.filter((part) => chosen === "all" || chosen === part.name);
        const shownKind = (rank) => this.kindAt(rank) & parts.reduce((bits, part) => bits | part.bit, 0);
        if (map === "mask") {
            const colourOf = (_, grey) => [0.6 * grey, 0.6 * grey + 90, 0.6 * grey + 70];
            return [{ title: "The voxels analysed, in green", legend: () => {}, colourOf }];
        }
        if (map === "kind") {
            const legend = (caption) => this.data.kinds.forEach(({ name, colour }) => {
                const key = add(caption, "span", "key");
                add(key, "i", "box").style.color = `rgb(${colour})`;
                key.append(name);
            });
            const colourOf = (rank) => this.data.kinds[shownKind(rank) - 1]?.colour;
            return [{ title: "What is active", legend, colourOf }];
        }
        return parts.map((part) => this.partLayer(map, part));
    }

    partLayer(map, part) {
        if (map === "probability") {
            return {
                title: `Probability that the ${part.noun} is active`,
                legend: (caption) => {
                    add(caption, "span", "", "0");
                    addBar(caption, PROBABILITY, "1");
                },
                colourOf: (rank) => shade(PROBABILITY, part.probability[rank]),
            };
        }
        if (map === "z") {
            return {
                title: `Each voxel's own z for the ${part.noun}, beyond ${Z_SHOWN} and uncorrected`,
                legend: (caption) => addSignedScale(caption, part.hasSign, Z_LIMIT),
                colourOf: (rank) => Math.abs(part.z[rank]) > Z_SHOWN && shadeSigned(part.z[rank], Z_LIMIT),
            };
        }
        return {
            title: `Effect on the ${part.noun} (${part.unit})`,
            legend: (caption) => addSignedScale(caption, part.hasSign, part.limit),
            colourOf: (rank) => this.kindAt(rank) & part.bit && shadeSigned(part.effect[rank], part.limit),
        };
    }

    // Makes the panels anew, after any control has changed.
    layOut() {
        if (!this.contrast) {
            return;
        }

        const showsCalls = ["effect", "kind"].includes(element("map").value);
        this.voxels = element("voxels").value;
        this.threshold = element("threshold").valueAsNumber;
        element("voxels").disabled = !showsCalls;
        element("threshold-control").hidden = !showsCalls || this.voxels !== "threshold";
        element("threshold-value").textContent = this.threshold.toFixed(3);
        const count = this.contrast.kinds.reduce((sum, _, rank) => sum + (this.kindAt(rank) > 0), 0);
        element("count").textContent = showsCalls ? `${count} ${count === 1 ? "voxel" : "voxels"}` : "";

        const panels = element("panels"), layers = this.layers();
        const isFlat = planesOf(this.data.axes).length === 1;
        panels.replaceChildren();
        panels.classList.toggle("flat", isFlat);
        if (showsCalls && count === 0) {
            const what = this.voxels === "confirmed" ? "No cluster is confirmed" : "No voxel passes the threshold";
            add(panels, "p", "note", `${what} for this contrast, so there is only the mean image.`);
        }
        // The rows share what the verdict leaves of the first screen, less their captions.
        const rows = isFlat ? 1 : layers.length;
        const tallest = Math.max((window.innerHeight - panels.offsetTop - 10) / rows - 50, LEAST_PLANE_PIXELS);
        this.painters = layers.map((layer) => this.addPanel(panels, layer, tallest));
        this.moveTo(this.position);
    }

    addPanel(panels, layer, tallest) {
        const figure = add(panels, "figure");
        const caption = add(figure, "figcaption");
        add(caption, "b", "", layer.title);
        layer.legend(add(caption, "span", "legend"));
        const paint = addPlanes(figure, this.data.axes, this.space, tallest, (position) => this.moveTo(position));
        return () => paint(this.position, (voxel) => {
            const grey = this.space.anatomy[voxel], rank = this.space.ranks[voxel];
            return (rank >= 0 && layer.colourOf(rank, grey)) || [grey, grey, grey];
        });
    }

    moveTo(position) {
        this.position = position.map((place, axis) => Math.min(Math.max(place, 0), this.data.axes[axis].size - 1));
        this.painters.forEach((paint) => paint());
        const voxel = this.space.voxelAt(this.position);
        const millimetres = signed(this.space.millimetresOf(voxel).join(", "));
        element("place").textContent = `At (${millimetres}) mm, voxel [${this.space.indicesOf(voxel).join(", ")}]`;
        element("values").replaceChildren();
        for (const part of this.contrast.parts) {
            const row = add(element("values"), "tr");
            [part.name, ...this.valuesOf(part, this.space.ranks[voxel])].forEach((text) => add(row, "td", "", text));
        }
        for (const button of document.querySelectorAll("#clusters button")) {
            button.closest("tr").classList.toggle("chosen", Number(button.dataset.voxel) === voxel);
        }
    }

    // The texts under Effect, Probability, z and Call.
    valuesOf(part, rank) {
        if (rank < 0) {
            return ["", "", "", "outside the mask"];
        }

        const { kinds, confirmed } = this.contrast;
        const effect = part.effect[rank], baseline = this.space.baseline[rank];
        let size = `${rounded(effect)}${part.name === "phase" ? " rad" : ""}`;
        if (part.name !== "phase" && baseline > 0) {
            size += ` (${signed((100 * effect / baseline).toFixed(1))}%)`;
        }

        let call = "not active";
        if (kinds[rank] & part.bit) {
            call = confirmed ? ["unconfirmed", "confirmed"][Number((confirmed[rank] & part.bit) > 0)] : "active";
        }
        return [size, part.probability[rank].toFixed(3), part.z ? signed(part.z[rank].toFixed(1)) : "", call];
    }

    // Goes to a cluster's peak, and widens what is shown if that would hide the cluster.
    showCluster(voxel) {
        const rank = this.space.ranks[voxel];
        const part = this.contrast.parts.find(({ name }) => name === element("part").value);
        if (this.kindAt(rank) === 0) {
            element("voxels").value = "active";
        }
        if (part && !(this.contrast.kinds[rank] & part.bit)) {
            element("part").value = "all";
        }
        this.position = this.space.positionOf(voxel);
        this.layOut();
        element("panels").scrollIntoView({ block: "nearest" });
    }
}

document.addEventListener("DOMContentLoaded", async () => {
    const data = JSON.parse(element("data").textContent);
    const viewer = new Viewer(data, await readSpace(data));
    element("contrast").addEventListener("change", () => viewer.openContrast());
    element("threshold").addEventListener("input", () => viewer.layOut());
    for (const id of ["part", "map", "voxels"]) {
        element(id).addEventListener("change", () => viewer.layOut());
    }
    element("clusters").addEventListener("click", (event) => {
        const button = event.target.closest("tr")?.querySelector("button");
        if (button) {
            viewer.showCluster(Number(button.dataset.voxel));
        }
    });
    await viewer.openContrast();
});
