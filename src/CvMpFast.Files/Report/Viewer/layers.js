// The maps that the viewer can show. A layer is a row of planes: its title, a function that adds its legend, and the
// colour at a mask index, if it has one.

const PROBABILITY = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const Z_LIMIT = 8;

// Beyond this a voxel's z is drawn. It is the two-sided 5% level, with no correction.
const LEAST_Z = 1.96;

// A further map is drawn where it reaches this share of its limit.
const LEAST_EXTRA_SHARE = 0.1;

const rounded = (value) => signed(Number(value.toPrecision(3)));

function shade(stops, share) {
    const along = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
    const below = Math.min(Math.floor(along), stops.length - 2);
    return stops[below].map((value, channel) => value + (stops[below + 1][channel] - value) * (along - below));
}

function addBar(caption, stops, end) {
    add(caption, "span", "bar").style.background = `linear-gradient(to right, ${stops.map((stop) => `rgb(${stop})`)})`;
    add(caption, "span", "", end);
}

function unsignedLayer(title, values, limit, least) {
    const legend = (caption) => {
        add(caption, "span", "", "0");
        addBar(caption, PROBABILITY, limit);
    };
    const colourOf = (maskIndex) => values[maskIndex] >= least && shade(PROBABILITY, values[maskIndex] / limit);
    return { title, legend, colourOf };
}

function signedLayer(data, { title, hasSign, limit, values, isDrawn }) {
    const legend = (caption) => {
        // The ends hold all that lies beyond them.
        add(caption, "span", "", hasSign ? `≤ ${rounded(-limit)}` : "0");
        if (hasSign) {
            addBar(caption, [...data.negative].reverse(), "0");
        }
        addBar(caption, data.positive, `≥ ${rounded(limit)}`);
    };
    const colourOf = (maskIndex) => isDrawn(maskIndex) && !isNaN(values[maskIndex])
        && shade(values[maskIndex] < 0 ? data.negative : data.positive, Math.abs(values[maskIndex]) / limit);
    return { title, legend, colourOf };
}

function partLayer(data, map, part, kindAt) {
    const { noun, hasSign, unit } = part;
    if (map === "probability") {
        return unsignedLayer(`Probability that the ${noun} is active`, part.probability, 1, 0);
    }
    if (map === "z") {
        const title = `Each voxel's own z for the ${noun}, beyond ${LEAST_Z} and uncorrected`;
        const isDrawn = (maskIndex) => Math.abs(part.z[maskIndex]) > LEAST_Z;
        return signedLayer(data, { title, hasSign, limit: Z_LIMIT, values: part.z, isDrawn });
    }
    const title = `Change of the ${noun}${unit && ` (${unit})`}`;
    const isDrawn = (maskIndex) => kindAt(maskIndex) & part.bit;
    return signedLayer(data, { title, hasSign, limit: part.limit, values: part.change, isDrawn });
}

// `kindAt` gives the parts to show at a mask index: 1 for the magnitude, 2 for the phase, and 3 for both.
function layersOf(data, map, { parts, extras }, kindAt) {
    if (map === "mask") {
        const colourOf = (_, grey) => [0.6 * grey, 0.6 * grey + 90, 0.6 * grey + 70];
        return [{ title: "The voxels analysed, in green", legend: () => {}, colourOf }];
    }
    if (map === "kind") {
        const legend = (caption) => data.kinds.forEach(({ name, colour }) => addKey(caption, name, `rgb(${colour})`));
        const bits = parts.reduce((all, part) => all | part.bit, 0);
        const colourOf = (maskIndex) => data.kinds[(kindAt(maskIndex) & bits) - 1]?.colour;
        return [{ title: "What is active", legend, colourOf }];
    }
    const extra = extras.find(({ name }) => name === map);
    return extra
        ? [unsignedLayer(extra.title, extra.values, extra.limit, LEAST_EXTRA_SHARE * extra.limit)]
        : parts.map((part) => partLayer(data, map, part, kindAt));
}
