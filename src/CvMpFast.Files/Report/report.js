"use strict";
// Draws the maps of report.html from the volumes embedded in it.
(async () => {
    const element = (id) => document.getElementById(id);
    const data = JSON.parse(element("data").textContent);
    const [columns, rows, slices] = data.size;

    async function unpack(text, Type) {
        const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
        const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
        return new Type(await new Response(stream).arrayBuffer());
    }

    const anatomy = await unpack(data.anatomy, Uint8Array);
    let inside = 0;
    const ranks = Int32Array.from(await unpack(data.mask, Uint8Array), (isInside) => (isInside ? inside++ : -1));
    for (const part of data.contrasts.flatMap((contrast) => contrast.parts)) {
        part.probability = await unpack(part.probability, Uint16Array);
        part.effect = await unpack(part.effect, Int8Array);
    }

    // Both scales change steadily in lightness from their start or centre, and neither opposes red to green.
    const sequential = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
    const diverging = [[170, 225, 255], [0, 114, 178], [35, 35, 35], [213, 94, 0], [255, 225, 130]];

    function shade(stops, share) {
        const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
        const below = Math.min(Math.floor(place), stops.length - 2);
        return stops[below].map((value, channel) => value + (stops[below + 1][channel] - value) * (place - below));
    }

    function add(parent, tag, className = "", text = "") {
        return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
    }

    function panel(caption, colourOf, stops, ends) {
        const figure = add(element("panels"), "figure");
        add(figure, "figcaption", "", caption);
        const plane = add(figure, "div", "plane");
        const canvas = Object.assign(add(plane, "canvas"), { width: columns, height: rows });
        canvas.style.cssText = `aspect-ratio: ${1 / data.aspect}; width: ${100 / Math.max(data.aspect, 1)}%`;
        data.sides.forEach((side) => add(plane, "b", "", side));
        if (stops) {
            add(figure, "div", "bar").style.background = `linear-gradient(to right, ${stops.map((stop) => `rgb(${stop})`)})`;
            const scale = add(figure, "div", "ends");
            ends.forEach((end) => add(scale, "span", "", end));
        }

        const image = new ImageData(columns, rows);
        const first = element("slice").valueAsNumber * columns * rows;
        for (let i = 0; i < columns * rows; i++) {
            const grey = anatomy[first + i];
            const colour = (ranks[first + i] >= 0 && colourOf(ranks[first + i], grey)) || [grey, grey, grey];
            image.data.set([...colour, 255], 4 * ((rows - 1 - Math.floor(i / columns)) * columns + (i % columns)));
        }
        canvas.getContext("2d").putImageData(image, 0, 0);
    }

    // Until the slider is moved, each part has the fit's own threshold, and under --fdr those differ.
    let chosen = null;

    function draw() {
        const parts = data.contrasts[element("contrast").selectedIndex].parts;
        const passes = (part, rank) => part.probability[rank] > Math.round(1000 * (chosen ?? part.threshold));
        const kindOf = (rank) => parts.reduce((kind, part, index) => kind + (passes(part, rank) ? 1 << index : 0), 0);
        element("panels").replaceChildren();
        panel("Active voxels", (rank) => data.colours[kindOf(rank) - 1]);
        for (const part of parts) {
            const limit = String(Number(part.limit.toPrecision(3)));
            panel(`Probability: ${part.name}`, (rank) => shade(sequential, part.probability[rank] / 1000), sequential, ["0", "0.5", "1"]);
            panel(`Effect where active: ${part.name} (${part.unit})`,
                (rank) => passes(part, rank) && shade(diverging, 0.5 + part.effect[rank] / 254), diverging, [`−${limit}`, "0", limit]);
        }
        panel("Mask (green)", (_, grey) => [grey * 0.6, grey * 0.6 + 90, grey * 0.6 + 50]);

        let active = 0;
        for (let rank = 0; rank < inside; rank++) {
            active += kindOf(rank) > 0;
        }
        element("slice-value").textContent = `${element("slice").valueAsNumber + 1} of ${slices}, ${data.captions[element("slice").value]} mm`;
        element("threshold-value").textContent = [...new Set(parts.map((part) => (chosen ?? part.threshold).toFixed(3)))].join(" / ");
        element("count").textContent = `${active} active voxels`;
    }

    function open() {
        const contrast = data.contrasts[element("contrast").selectedIndex];
        element("slice").value = contrast.slice;
        element("threshold").value = chosen ?? contrast.parts[0].threshold;
        draw();
    }

    element("slice").max = slices - 1;
    element("contrast").addEventListener("change", open);
    element("slice").addEventListener("input", draw);
    element("threshold").addEventListener("input", () => {
        chosen = element("threshold").valueAsNumber;
        draw();
    });
    open();
})();
