// The values at the crosshair. At a row's peak they are that row's of confirmed.tsv, and elsewhere the shown maps'.

const element = (id) => document.getElementById(id);

// What RegionList.cs has put into a row's button.
function peakOf(button) {
    const [maskIndex, spaces, values] = JSON.parse(button.dataset.peak);
    return { maskIndex, values, spaces: spaces.map(([voxel, whole, exact]) => ({ voxel, whole, exact })) };
}

function callOf(part, kind, confirmed) {
    if (!(kind & part.bit)) {
        return part.probability ? "not active" : "not confirmed";
    }
    return confirmed === undefined ? "active" : confirmed & part.bit ? "confirmed" : "unconfirmed";
}

// The digits of a stored map are those of its steps. Adding 0 turns −0 into 0.
const fixed = (map, index, decimals) => map && (Number.isFinite(map[index]) ? (map[index] + 0).toFixed(decimals) : "…");

function readOut({ data, spaces, space, labels, contrast, position, peak }) {
    const voxel = space.voxelAt(position), index = space.maskIndices[voxel];
    const own = peak?.maskIndex ?? space.nearest?.[index] ?? index;
    const millimetres = signed((peak?.spaces[space.index].exact ?? space.millimetresOf(voxel)).join(", "));
    const indices = (peak ? spaces[0].indicesOf(peak.spaces[0].voxel) : space.indicesOf(voxel)).join(", ");
    const grid = peak && space.index > 0 ? "the run's " : "";
    element("place").textContent =
        `${peak ? "Peak at" : "At"} (${millimetres}) mm in ${space.name} space, ${grid}voxel [${indices}]`;
    element("label").textContent = data.atlas?.names[labels[own]] ?? "";

    element("values").replaceChildren();
    contrast.parts.forEach((part, number) => {
        const [change, probability, z] = peak?.values[number]
            ?? [fixed(part.change, index, part.decimals), part.probability?.[index], fixed(part.z, index, 1)];
        const texts = own < 0 ? ["", "", "", "outside the mask"] : [
            signed(change) + (change === "…" ? "" : `${part.unit === "rad" ? " " : ""}${part.unit}`),
            part.probability ? fixed([probability], 0, 3) : "",
            signed(z ?? ""),
            callOf(part, contrast.ownKinds[own], contrast.ownConfirmed?.[own]),
        ];
        const row = add(element("values"), "tr");
        [part.name, ...texts].forEach((text) => add(row, "td", "", text));
    });
    const lines = contrast.extras.map((map) => `${map.title}: ${rounded(map.own[own] ?? 0)}.`);
    element("extras").textContent = own < 0 ? "" : lines.join(" ");
}
