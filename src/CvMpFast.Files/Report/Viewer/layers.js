// The maps that the viewer can show. A layer is a row of planes: its title, a function that adds its legend, and the
// colour of a rank, if it has one.

const PROBABILITY = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const Z_LIMIT = 8;

// Beyond this a voxel's z is drawn. It is the two-sided 5% level, with no correction.
const Z_SHOWN = 1.96;

// A further map is drawn where it reaches this share of its limit.
const EXTRA_SHOWN = 0.1;

const rounded = (value) => signed(Number(value.toPrecision(3)));

function shade(stops, share) {
    const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((value, channel) => value + (stops[below + 1][channel] - value) * (place - below));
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
    return { title, legend, colourOf: (rank) => values[rank] >= least && shade(PROBABILITY, values[rank] / limit) };
}

function signedLayer(data, { title, hasSign, limit, values, isShown }) {
    const legend = (caption) => {
        add(caption, "span", "", hasSign ? rounded(-limit) : "0");
        if (hasSign) {
            addBar(caption, [...data.negative].reverse(), "0");
        }
        addBar(caption, data.positive, `${hasSign ? "+" : ""}${rounded(limit)}`);
    };
    const colourOf = (rank) =>
        isShown(rank) && shade(values[rank] < 0 ? data.negative : data.positive, Math.abs(values[rank]) / limit);
    return { title, legend, colourOf };
}

function partLayer(data, map, part, kindAt) {
    const { noun, hasSign, unit } = part;
    if (map === "probability") {
        return unsignedLayer(`Probability that the ${noun} is active`, part.probability, 1, 0);
    }
    if (map === "z") {
        const title = `Each voxel's own z for the ${noun}, beyond ${Z_SHOWN} and uncorrected`;
        const isShown = (rank) => Math.abs(part.z[rank]) > Z_SHOWN;
        return signedLayer(data, { title, hasSign, limit: Z_LIMIT, values: part.z, isShown });
    }
    const title = `Change of the ${noun}${unit && ` (${unit})`}`, isShown = (rank) => kindAt(rank) & part.bit;
    return signedLayer(data, { title, hasSign, limit: part.limit, values: part.change, isShown });
}

// `kindAt` gives the parts to show at a rank: 1 for the magnitude, 2 for the phase, and 3 for both.
function layersOf(data, map, { parts, extras }, kindAt) {
    if (map === "mask") {
        const colourOf = (_, grey) => [0.6 * grey, 0.6 * grey + 90, 0.6 * grey + 70];
        return [{ title: "The voxels analysed, in green", legend: () => {}, colourOf }];
    }
    if (map === "kind") {
        const legend = (caption) => data.kinds.forEach(({ name, colour }) => addKey(caption, name, `rgb(${colour})`));
        const bits = parts.reduce((all, part) => all | part.bit, 0);
        return [{ title: "What is active", legend, colourOf: (rank) => data.kinds[(kindAt(rank) & bits) - 1]?.colour }];
    }
    const extra = extras.find(({ name }) => name === map);
    return extra
        ? [unsignedLayer(extra.title, extra.values, extra.limit, EXTRA_SHOWN * extra.limit)]
        : parts.map((part) => partLayer(data, map, part, kindAt));
}
