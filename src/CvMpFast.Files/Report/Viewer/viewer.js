// The report's controls: which contrast, part, map, voxels and space are shown, and the values at the crosshair.

const LEAST_PLANE_PIXELS = 200;

const element = (id) => document.getElementById(id);

class Viewer {
    constructor(data, spaces, labels) {
        Object.assign(this, { data, spaces, labels, painters: [], position: null });
        this.regionPlots = data.subjects
            ? new SubjectValues(data.subjects, element("subject-values"))
            : data.courses && new TimeCourses(data.courses, element("courses"));
        element("space").selectedIndex = spaces.length - 1;
        this.space = spaces.at(-1);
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

        // The crosshair starts at the first region's peak, or else in the middle.
        const first = document.querySelector(`#clusters [data-contrast="${index}"] [data-region="1"]`);
        this.position = first ? this.positionOf(first) : this.space.axes.map(({ size }) => size >> 1);
        this.choose(first);
        this.layOut();
    }

    // The crosshair stays on the same tissue, if it is in the mask.
    openSpace() {
        const maskIndex = this.space.maskIndices[this.space.voxelAt(this.position)];
        this.space = this.spaces[element("space").selectedIndex];
        const voxel = maskIndex < 0 ? -1 : this.space.maskIndices.indexOf(maskIndex);
        this.position = voxel >= 0 ? this.space.positionOf(voxel)
            : this.chosen ? this.positionOf(this.chosen)
            : this.space.axes.map(({ size }) => size >> 1);
        this.layOut();
    }

    // Where the peak of a row's button is, in the space that is shown.
    positionOf(button) {
        return this.space.positionOf(Number(button.dataset.voxels.split(",")[element("space").selectedIndex]));
    }

    choose(button) {
        this.chosen?.closest("tr").classList.remove("chosen");
        this.chosen = button;
        button?.closest("tr").classList.add("chosen");
        this.regionPlots?.show(element("contrast").selectedIndex, Number(button?.dataset.region ?? 0));
    }

    // The kinds of activation to show at a mask index: 1 for the magnitude, 2 for the phase, and 3 for both.
    kindAt(maskIndex) {
        const { parts, kinds, confirmed } = this.contrast;
        if (this.voxels !== "threshold") {
            return (this.voxels === "confirmed" ? confirmed : kinds)[maskIndex];
        }
        // Probabilities and the slider both have steps of 0.001, and half of one absorbs rounding.
        const passes = (part) => part.probability[maskIndex] > this.threshold + 0.0005;
        return parts.reduce((kind, part) => kind | (passes(part) ? part.bit : 0), 0);
    }

    // Makes the panels anew, after any control has changed.
    layOut() {
        if (!this.contrast) {
            return;
        }

        const map = element("map").value, showsCalls = ["change", "kind"].includes(map);
        this.voxels = element("voxels").value;
        this.threshold = element("threshold").valueAsNumber;
        element("voxels").disabled = !showsCalls;
        element("threshold-control").hidden = !showsCalls || this.voxels !== "threshold";
        element("threshold-value").textContent = this.threshold.toFixed(3);
        const count = this.contrast.kinds.reduce((sum, _, maskIndex) => sum + (this.kindAt(maskIndex) > 0), 0);
        element("count").textContent = showsCalls ? `${count} ${count === 1 ? "voxel" : "voxels"}` : "";

        const parts = this.contrast.parts.filter(({ name }) => ["all", name].includes(element("part").value));
        const layers = layersOf(this.data, map, { ...this.contrast, parts }, (maskIndex) => this.kindAt(maskIndex));
        const panels = element("panels"), isFlat = planesOf(this.space.axes).length === 1;
        panels.replaceChildren();
        panels.classList.toggle("flat", isFlat);
        if (showsCalls && count === 0) {
            const what = this.voxels === "confirmed" ? "Nothing is confirmed" : "No voxel passes the threshold";
            add(panels, "p", "note", `${what} for this contrast, so there is only the anatomy.`);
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
        const paint = addPlanes(figure, this.space.axes, this.space, tallest, (position) => this.moveTo(position));
        return () => paint(this.position, (voxel) => {
            const grey = this.space.anatomy[voxel], maskIndex = this.space.maskIndices[voxel];
            return (maskIndex >= 0 && layer.colourOf(maskIndex, grey)) || [grey, grey, grey];
        });
    }

    moveTo(position) {
        this.position = position.map((index, axis) => Math.min(Math.max(index, 0), this.space.axes[axis].size - 1));
        this.painters.forEach((paint) => paint());
        const voxel = this.space.voxelAt(this.position), maskIndex = this.space.maskIndices[voxel];
        const millimetres = signed(this.space.millimetresOf(voxel).join(", "));
        element("place").textContent = `At (${millimetres}) mm, voxel [${this.space.indicesOf(voxel).join(", ")}]`;
        element("label").textContent = this.data.atlas?.names[this.labels[maskIndex]] ?? "";
        element("values").replaceChildren();
        for (const part of this.contrast.parts) {
            const row = add(element("values"), "tr");
            [part.name, ...this.valuesOf(part, maskIndex)].forEach((text) => add(row, "td", "", text));
        }
        const lines = this.contrast.extras.map(({ title, values }) => `${title}: ${rounded(values[maskIndex] ?? 0)}.`);
        element("extras").textContent = maskIndex < 0 ? "" : lines.join(" ");
    }

    // The texts under Change, Probability, z and Call.
    valuesOf(part, maskIndex) {
        if (maskIndex < 0) {
            return ["", "", "", "outside the mask"];
        }

        const { kinds, confirmed } = this.contrast;
        let call = part.probability ? "not active" : "not confirmed";
        if (kinds[maskIndex] & part.bit) {
            call = confirmed ? ["unconfirmed", "confirmed"][Number((confirmed[maskIndex] & part.bit) > 0)] : "active";
        }
        const change = `${rounded(part.change[maskIndex])}${part.unit === "rad" ? " " : ""}${part.unit}`;
        const z = part.z ? signed(part.z[maskIndex].toFixed(1)) : "";
        return [change, part.probability?.[maskIndex].toFixed(3) ?? "", z, call];
    }

    // Goes to a row's peak, and widens what is shown if that would hide it.
    showPeak(button) {
        const maskIndex = Number(button.dataset.maskIndex);
        const part = this.contrast.parts.find(({ name }) => name === element("part").value);
        if (this.kindAt(maskIndex) === 0) {
            element("voxels").value = "active";
        }
        if (part && !(this.contrast.kinds[maskIndex] & part.bit)) {
            element("part").value = "all";
        }
        this.position = this.positionOf(button);
        this.choose(button);
        this.layOut();
        element("panels").scrollIntoView({ block: "nearest" });
    }
}

document.addEventListener("DOMContentLoaded", async () => {
    const data = JSON.parse(element("data").textContent);
    const labels = data.atlas && await readWholeNumbers(data.atlas.labels);
    const viewer = new Viewer(data, await Promise.all(data.spaces.map(readSpace)), labels);
    element("contrast").addEventListener("change", () => viewer.openContrast());
    element("space").addEventListener("change", () => viewer.openSpace());
    element("threshold").addEventListener("input", () => viewer.layOut());
    for (const id of ["part", "map", "voxels"]) {
        element(id).addEventListener("change", () => viewer.layOut());
    }
    element("clusters").addEventListener("click", (event) => {
        const button = event.target.closest("tr")?.querySelector("button");
        if (button) {
            viewer.showPeak(button);
        }
    });
    await viewer.openContrast();
});
