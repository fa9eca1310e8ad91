// Reads the volumes of PackedVolumes.cs, and locates voxels. A voxel is an index into the stored grid. A position
// is [column, row, slice] in the grid as it is shown. A mask index counts only the voxels in the mask.

let attachments = null;

function attachment(index) {
    attachments ??= document.getElementById("attachments").textContent.split(",");
    return attachments[index];
}

async function inflate(volume) {
    const bytes = Uint8Array.from(atob(attachment(volume)), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
}

const withSign = (code) => (code >>> 1) ^ -(code & 1);

// A map of numbers is stored as whole steps: all the low bytes, then all the high ones, with the sign in the last bit.
// A value beyond the steps is infinite, and a map for which the page had no room is NaN.
async function readMap({ volume, count, step }) {
    const bytes = volume === null ? [] : await inflate(volume);
    return Float64Array.from({ length: count }, (_, index) => {
        const steps = volume === null ? NaN : withSign(bytes[index] + 256 * bytes[count + index]);
        return steps * (Math.abs(steps) === 32767 ? Infinity : step);
    });
}

// A contrast's maps in one space. Its calls and further maps are those of the nearest voxel of the maps' own grid.
async function readContrast(contrast, space, isWhole) {
    const ownKinds = await inflate(contrast.kinds);
    const ownConfirmed = contrast.confirmed === null ? null : await inflate(contrast.confirmed);
    const picked = (values) => values && (space.nearest ? Float64Array.from(space.nearest, (i) => values[i]) : values);
    const kinds = picked(ownKinds);

    // A large report has only the active voxels' values.
    async function read(map) {
        const values = await readMap(map);
        let next = 0;
        return isWhole ? values : Float64Array.from(kinds, (kind) => (kind ? values[next++] : NaN));
    }

    const parts = await Promise.all(contrast.parts.map(async (part) => {
        const { change, z, probability } = part.spaces[space.index];
        return {
            ...part,
            decimals: Math.max(-Math.round(Math.log10(change.step)), 0),
            change: await read(change),
            z: z && await read(z),
            // These were rounded up.
            probability: probability && (await read(probability)).map((p) => Math.max(p - probability.step / 2, 0)),
        };
    }));
    const extras = await Promise.all(contrast.extras.map(async (map) => {
        const own = await readMap(map.values);
        return { ...map, own, values: picked(own) };
    }));
    return { parts, extras, kinds, confirmed: picked(ownConfirmed), ownKinds, ownConfirmed };
}

// Each is stored as its step from the one before, in four planes of bytes.
async function readWholeNumbers(volume) {
    const bytes = await inflate(volume), count = bytes.length / 4;
    const codeAt = (index) => [0, 1, 2, 3].reduce((code, i) => code | (bytes[i * count + index] << (8 * i)), 0);
    let value = 0;
    return Int32Array.from({ length: count }, (_, index) => (value += withSign(codeAt(index))));
}

// Mask indices count a space's own voxels. `nearest` leads from them to those of the maps' grid, unless it is that.
async function readSpace(data, index) {
    const [storedColumns, storedRows] = data.grid;

    const indicesOf = (voxel) => [
        voxel % storedColumns,
        Math.floor(voxel / storedColumns) % storedRows,
        Math.floor(voxel / (storedColumns * storedRows)),
    ];
    const corner = indicesOf(data.origin);
    let maskIndex = 0;
    return {
        index,
        name: data.name,
        maskIndices: Int32Array.from(await inflate(data.mask), (isInside) => (isInside ? maskIndex++ : -1)),
        nearest: data.nearest === null ? null : await readWholeNumbers(data.nearest),
        axes: data.axes,
        indicesOf,
        anatomy: await inflate(data.anatomy),
        voxelAt: (position) => data.axes.reduce((voxel, axis, i) => voxel + position[i] * axis.step, data.origin),
        positionOf: (voxel) => data.axes.map(({ stored }) => Math.abs(indicesOf(voxel)[stored] - corner[stored])),
        millimetresOf: (voxel) => {
            const [i, j, k] = indicesOf(voxel);
            // A half goes to the even neighbour, as it does in the table of regions.
            const round = (value) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value));
            return data.affine.map((row) => round(row[0] * i + row[1] * j + row[2] * k + row[3]) + 0);
        },
    };
}
