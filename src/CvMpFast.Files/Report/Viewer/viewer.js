// The report's controls: which contrast, part, map, voxels and space are shown, and where the crosshair is.

const LEAST_PLANE_PIXELS = 170;

// What the chosen region's first plots need under the planes.
const PLOT_PIXELS = 230;

class Viewer {
    // `peak` is that of the chosen row, for as long as the crosshair stays on it.
    constructor(data, spaces, labels) {
        Object.assign(this, { data, spaces, labels, painters: [], position: null, peak: null });
        this.regionPlots = data.subjects
            ? new SubjectValues(data.subjects, element("subject-values"))
            : new TimeCourses(data.courses, element("courses"));
        element("space").selectedIndex = spaces.length - 1;
    }

    // Reads the chosen contrast in the chosen space. The crosshair stays on the same tissue.
    async open() {
        const index = element("contrast").selectedIndex, space = this.spaces[element("space").selectedIndex];
        const asked = this.asked = {};
        const contrast = await readContrast(this.data.contrasts[index], space, this.data.isWhole);
        if (asked !== this.asked) {
            return; // Another was picked meanwhile.
        }

        const isFirst = !this.contrast;
        this.position = isFirst ? space.axes.map(({ size }) => size >> 1) : this.positionIn(space);
        Object.assign(this, { contrast, space });
        document.querySelectorAll(".space").forEach((name) => { name.textContent = space.name; });
        for (const button of document.querySelectorAll("[data-peak]")) {
            button.textContent = signed(peakOf(button).spaces[space.index].whole.join(", "));
        }

        if (index !== this.index) {
            this.index = index;
            for (const section of document.querySelectorAll("[data-contrast]")) {
                section.classList.toggle("elsewhere", Number(section.dataset.contrast) !== index);
            }
            element("threshold").value = contrast.parts[0].threshold;
            element("shown").textContent = `The maps and plots show ${element("contrast").selectedOptions[0].text}`;
            const first = document.querySelector(`#clusters [data-contrast="${index}"] [data-region="1"]`);
            this.peak = isFirst && first ? peakOf(first) : null;
            await this.choose(first);
        }
        this.layOut();
    }

    positionIn(space) {
        const index = this.space.maskIndices[this.space.voxelAt(this.position)];
        const own = this.space.nearest?.[index] ?? index, there = space.nearest?.indexOf(own) ?? own;
        return space === this.space ? this.position
            : there >= 0 ? space.positionOf(space.maskIndices.indexOf(there))
            : space.axes.map(({ size }) => size >> 1);
    }

    choose(button) {
        this.chosen?.closest("tr").classList.remove("chosen");
        this.chosen = button;
        button?.closest("tr").classList.add("chosen");
        return this.regionPlots.show(this.index, Number(button?.dataset.region ?? 0));
    }

    // The kinds of activation to show at a mask index: 1 for the magnitude, 2 for the phase, and 3 for both.
    kindAt(maskIndex) {
        const { parts, kinds, confirmed } = this.contrast;
        if (this.voxels !== "threshold") {
            return (this.voxels === "confirmed" ? confirmed : kinds)[maskIndex];
        }
        return parts.reduce((kind, part) => kind | (part.probability[maskIndex] > this.threshold ? part.bit : 0), 0);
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

        const parts = this.contrast.parts.filter(({ name }) => ["all", name].includes(element("part").value));
        const bits = parts.reduce((all, part) => all | part.bit, 0);
        const count = this.contrast.kinds.reduce((sum, _, index) => sum + ((this.kindAt(index) & bits) > 0), 0);
        const grid = this.space.index > 0 ? ` of ${this.space.name} space` : "";
        element("count").textContent = showsCalls ? `${count} ${count === 1 ? "voxel" : "voxels"}${grid}` : "";

        const layers = layersOf(this.data, map, { ...this.contrast, parts }, (maskIndex) => this.kindAt(maskIndex));
        const panels = element("panels"), isFlat = planesOf(this.space.axes).length === 1;
        panels.replaceChildren();
        panels.classList.toggle("flat", isFlat);
        if (showsCalls && count === 0) {
            const what = this.voxels === "confirmed" ? "Nothing is confirmed" : "No voxel passes the threshold";
            add(panels, "p", "note", `${what} here, so there is only the anatomy.`);
        }
        if (!this.data.isWhole || parts.some(({ change }) => change.every(Number.isNaN))) {
            add(panels, "p", "note", "To stay small, this page lacks some values (…). The folder's maps have all.");
        }
        // The rows share what the verdict leaves of the first screen, less their captions.
        const rows = isFlat ? 1 : layers.length, above = Math.max(element("viewer").offsetTop + 10, PLOT_PIXELS);
        const tallest = Math.max((window.innerHeight - above) / rows - 50, LEAST_PLANE_PIXELS);
        this.painters = layers.map((layer) => this.addPanel(panels, layer, tallest));
        this.moveTo(this.peak ? this.space.positionOf(this.peak.spaces[this.space.index].voxel) : this.position);

        // The planes get the arrow keys, unless those are working a control.
        if (!this.isTyping) {
            panels.querySelector(".plane").focus({ preventScroll: true });
        }
    }

    addPanel(panels, layer, tallest) {
        const figure = add(panels, "figure");
        const caption = add(figure, "figcaption");
        add(caption, "b", "", layer.title);
        layer.legend(add(caption, "span", "legend"));
        const paint = addPlanes(figure, this.space.axes, this.space, tallest, (position) => {
            this.peak = null;
            this.moveTo(position);
        });
        return () => paint(this.position, (voxel) => {
            const grey = this.space.anatomy[voxel], maskIndex = this.space.maskIndices[voxel];
            return (maskIndex >= 0 && layer.colourOf(maskIndex, grey)) || [grey, grey, grey];
        });
    }

    moveTo(position) {
        this.position = position.map((index, axis) => Math.min(Math.max(index, 0), this.space.axes[axis].size - 1));
        this.painters.forEach((paint) => paint());
        readOut(this);
    }

    // Goes to a row's peak, widens what is shown if that would hide it, and brings the region's first plot into view.
    async showPeak(button) {
        this.peak = peakOf(button);
        const { parts, ownKinds, ownConfirmed } = this.contrast, index = this.peak.maskIndex;
        const part = parts.find(({ name }) => name === element("part").value);
        if (this.voxels === "threshold" || !(ownConfirmed ?? ownKinds)[index]) {
            element("voxels").value = "active";
        }
        if (part && !(ownKinds[index] & part.bit)) {
            element("part").value = "all";
        }
        this.layOut();
        await this.choose(button);
        element("panels").scrollIntoView({ block: "nearest" });
        this.regionPlots.parent.querySelector("figure")?.scrollIntoView({ block: "nearest" });
    }
}

// Turns the links to the page's own copies of the files, where it had room for them. The first is the figure.
function offerFiles(files) {
    const links = element("files").querySelectorAll("a");
    links.forEach((link, index) => {
        const type = index === 0 ? "image/png" : "text/tab-separated-values";
        if (files[index] !== null) {
            link.href = `data:${type};base64,${attachment(files[index])}`;
        }
    });
    if (files[0] !== null) {
        element("files").after(Object.assign(new Image(), { id: "overview", alt: "The figure", src: links[0].href }));
    }
}

document.addEventListener("DOMContentLoaded", async () => {
    const data = JSON.parse(element("data").textContent);
    offerFiles(data.files);
    const labels = data.atlas && await readWholeNumbers(data.atlas.labels);
    const viewer = new Viewer(data, await Promise.all(data.spaces.map(readSpace)), labels);
    ["contrast", "space"].forEach((id) => element(id).addEventListener("change", () => viewer.open()));
    ["part", "map", "voxels"].forEach((id) => element(id).addEventListener("change", () => viewer.layOut()));
    element("threshold").addEventListener("input", () => viewer.layOut());
    document.addEventListener("keydown", (event) => { viewer.isTyping = !event.target.closest(".plane"); });
    document.addEventListener("pointerdown", (event) => { viewer.isTyping = event.target.id === "threshold"; });
    element("clusters").addEventListener("click", (event) => {
        const button = event.target.closest("tr")?.querySelector("button");
        if (button) {
            viewer.showPeak(button);
        }
    });
    window.addEventListener("beforeprint", () => {
        document.querySelectorAll("#verdict details").forEach((fold) => { fold.open = true; });
    });
    await viewer.open();
});
