// Reads the volumes of PackedVolumes.cs, and locates voxels. A voxel is an index into the stored grid. A position
// is [column, row, slice] in the grid as it is shown. A mask index counts only the voxels in the mask.

let attachments = null;

async function inflate(volume) {
    attachments ??= document.getElementById("attachments").textContent.split(",");
    const bytes = Uint8Array.from(atob(attachments[volume]), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
}

const withSign = (code) => (code >>> 1) ^ -(code & 1);

// A map of numbers is stored as whole steps: all the low bytes, then all the high ones, with the sign in the last bit.
async function readMap(map) {
    const bytes = await inflate(map.volume);
    const count = bytes.length / 2;
    return Float64Array.from({ length: count }, (_, index) => {
        return withSign(bytes[index] + 256 * bytes[count + index]) * map.step;
    });
}

async function readContrast(contrast) {
    const parts = await Promise.all(contrast.parts.map(async (part) => ({
        ...part,
        probability: part.probability && await readMap(part.probability),
        change: await readMap(part.change),
        z: part.z && await readMap(part.z),
    })));
    const extras = await Promise.all(
        contrast.extras.map(async (map) => ({ ...map, values: await readMap(map.values) })));
    const confirmed = contrast.confirmed === null ? null : await inflate(contrast.confirmed);
    return { parts, extras, confirmed, kinds: await inflate(contrast.kinds) };
}

// Each is stored as its step from the one before, in four planes of bytes.
async function readWholeNumbers(volume) {
    const bytes = await inflate(volume), count = bytes.length / 4;
    const codeAt = (index) => [0, 1, 2, 3].reduce((code, i) => code | (bytes[i * count + index] << (8 * i)), 0);
    let value = 0;
    return Int32Array.from({ length: count }, (_, index) => (value += withSign(codeAt(index))));
}

// On the maps' own grid, mask indices just count the mask's voxels.
async function readMaskIndices(space) {
    let maskIndex = 0;
    return "mask" in space
        ? Int32Array.from(await inflate(space.mask), (isInside) => (isInside ? maskIndex++ : -1))
        : readWholeNumbers(space.maskIndices);
}

async function readSpace(data) {
    const [storedColumns, storedRows] = data.grid;

    const indicesOf = (voxel) => [
        voxel % storedColumns,
        Math.floor(voxel / storedColumns) % storedRows,
        Math.floor(voxel / (storedColumns * storedRows)),
    ];
    const corner = indicesOf(data.origin);
    return {
        maskIndices: await readMaskIndices(data),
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
