// Draws one map in up to three planes through the crosshair, and turns the pointer and the keys into positions.

// Each plane's axes: across, up, and through it.
const PLANES = [[0, 1, 2], [0, 2, 1], [1, 2, 0]];

// A plane stays between these shapes, so that a very thin slab can still be seen and clicked.
const THINNEST = 1 / 12;

const signed = (text) => String(text).replaceAll("-", "−");

function add(parent, tag, className = "", text = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

// The planes that are more than a line of voxels. There is always the first.
function planesOf(axes) {
    return PLANES.filter(([across, up], index) => index === 0 || (axes[across].size > 1 && axes[up].size > 1));
}

// Adds the planes side by side at one scale, at most `tallest` pixels high. Returns a function that draws them at a
// position, given each voxel's colour.
function addPlanes(parent, axes, space, tallest, moveTo) {
    const longest = Math.max(...axes.map((axis) => axis.length));
    const lengths = axes.map((axis) => Math.max(axis.length, THINNEST * longest));
    const planes = planesOf(axes);
    const width = planes.reduce((sum, [across]) => sum + lengths[across], 0);
    const height = Math.max(...planes.map(([, up]) => lengths[up]));

    const row = add(parent, "div", "planes");
    row.style.maxWidth = `${tallest * width / height}px`;
    const painters = planes.map((plane) => addPlane(row, plane, axes, lengths, space, moveTo));
    return (position, colourOf) => painters.forEach((paint) => paint(position, colourOf));
}

function addPlane(row, [across, up, through], axes, lengths, space, moveTo) {
    const columns = axes[across].size, rows = axes[up].size;
    const box = Object.assign(add(row, "div", "plane"), { tabIndex: 0 });
    box.style.flex = `${1000 * lengths[across]} 1 0`;
    const canvas = Object.assign(add(box, "canvas"), { width: columns, height: rows });
    canvas.style.aspectRatio = lengths[across] / lengths[up];
    add(box, "i", "across");
    add(box, "i", "down");
    add(box, "b", "left", axes[across].letters[0]);
    add(box, "b", "right", axes[across].letters[1]);
    add(box, "b", "up", axes[up].letters[1]);
    const caption = add(box, "small");
    let crosshair = [0, 0, 0];

    function point(event) {
        const edges = canvas.getBoundingClientRect();
        const position = [...crosshair];
        position[across] = Math.floor(columns * (event.clientX - edges.left) / edges.width);
        position[up] = Math.floor(rows * (edges.bottom - event.clientY) / edges.height);
        moveTo(position);
    }

    const keys = {
        ArrowLeft: [across, -1], ArrowRight: [across, 1],
        ArrowDown: [up, -1], ArrowUp: [up, 1],
        PageDown: [through, -1], PageUp: [through, 1],
    };
    box.addEventListener("keydown", (event) => {
        // Out of sight, a plane leaves the keys to the page.
        const { top, bottom } = box.getBoundingClientRect();
        if (event.key in keys && bottom > 0 && top < window.innerHeight) {
            const [moved, step] = keys[event.key];
            event.preventDefault();
            moveTo(crosshair.map((index, axis) => (axis === moved ? index + step : index)));
        }
    });

    // A finger's swipe scrolls the page, and then the browser sends no "pointerup". So only its tap counts.
    const isDragging = (event) => event.pointerType !== "touch" && event.buttons === 1;
    box.addEventListener("pointerdown", (event) => {
        if (isDragging(event)) {
            box.setPointerCapture(event.pointerId);
            point(event);
        }
    });
    box.addEventListener("pointermove", (event) => {
        if (isDragging(event) && box.hasPointerCapture(event.pointerId)) {
            point(event);
        }
    });
    box.addEventListener("pointerup", (event) => event.pointerType === "touch" && point(event));

    return (position, colourOf) => {
        crosshair = position;
        const image = new ImageData(columns, rows);
        const corner = space.voxelAt(position.map((index, axis) => (axis === through ? index : 0)));
        image.data.fill(255);
        for (let line = 0; line < rows; line++) {
            for (let column = 0; column < columns; column++) {
                const voxel = corner + column * axes[across].step + (rows - 1 - line) * axes[up].step;
                image.data.set(colourOf(voxel), 4 * (line * columns + column));
            }
        }
        canvas.getContext("2d").putImageData(image, 0, 0);

        box.style.setProperty("--x", `${100 * (position[across] + 0.5) / columns}%`);
        box.style.setProperty("--y", `${100 - 100 * (position[up] + 0.5) / rows}%`);
        const world = axes[through].world;
        caption.textContent = signed(`${"xyz"[world]} = ${space.millimetresOf(space.voxelAt(position))[world]} mm`);
    };
}
