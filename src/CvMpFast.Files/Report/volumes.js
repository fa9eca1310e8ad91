// Reads the volumes that ViewerData.cs embeds, and places voxels. A voxel is an index into the stored grid. A position
// is [column, row, slice] in the grid as it is shown. A rank is a voxel's place among those in the mask.

let attachments = null;

async function inflate(volume) {
    attachments ??= document.getElementById("attachments").textContent.split(",");
    const bytes = Uint8Array.from(atob(attachments[volume]), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
}

// A map of numbers is stored as whole steps: all the low bytes, then all the high ones, with the sign in the last bit.
async function readMap(map) {
    const bytes = await inflate(map.volume);
    const count = bytes.length / 2;
    return Float64Array.from({ length: count }, (_, rank) => {
        const code = bytes[rank] + 256 * bytes[count + rank];
        return ((code >> 1) ^ -(code & 1)) * map.step;
    });
}

async function readContrast(contrast) {
    const parts = await Promise.all(contrast.parts.map(async (part) => ({
        ...part,
        probability: await readMap(part.probability),
        effect: await readMap(part.effect),
        z: part.z && await readMap(part.z),
    })));
    const confirmed = contrast.confirmed === null ? null : await inflate(contrast.confirmed);
    return { ...contrast, parts, confirmed, kinds: await inflate(contrast.kinds) };
}

async function readSpace(data) {
    let inside = 0;
    const ranks = Int32Array.from(await inflate(data.mask), (isInside) => (isInside ? inside++ : -1));
    const [storedColumns, storedRows] = data.grid;

    const indicesOf = (voxel) => [
        voxel % storedColumns,
        Math.floor(voxel / storedColumns) % storedRows,
        Math.floor(voxel / (storedColumns * storedRows)),
    ];
    const corner = indicesOf(data.origin);
    return {
        ranks,
        indicesOf,
        anatomy: await inflate(data.anatomy),
        baseline: await readMap(data.baseline),
        voxelAt: (position) => data.axes.reduce((voxel, axis, i) => voxel + position[i] * axis.step, data.origin),
        positionOf: (voxel) => data.axes.map(({ stored }) => Math.abs(indicesOf(voxel)[stored] - corner[stored])),
        millimetresOf: (voxel) => {
            const [i, j, k] = indicesOf(voxel);
            // A half goes to the even neighbour, as it does in the table of clusters.
            const round = (value) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value));
            return data.affine.map((row) => round(row[0] * i + row[1] * j + row[2] * k + row[3]) + 0);
        },
    };
}
