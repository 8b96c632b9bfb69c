// A slice of a grid on a canvas: its values, the outlines of regions, and the cross.
//
// A `view` says which axis runs `across` the slice and which `down` it, and which is `fixed`.

const CANVAS_SIDE = 760; // Pixels, of the longer side.
const MOST_STRETCH = 5; // A longer, thinner image is stretched.
const [COLD, WARM, OUTSIDE] = [
  [33, 102, 172],
  [178, 24, 43],
  [187, 187, 187],
];
const FAINT = 0.3; // Of its colour, a cell under the threshold keeps this much.

function sizeOfSlice(grid, view) {
  return [view.across, view.down].map(({ axis }) => grid.shape[axis]);
}

/** Return the index along a side of a slice, given the place on the screen; or the reverse. */
function turned(grid, { axis, isReversed }, place) {
  return isReversed ? grid.shape[axis] - 1 - place : place;
}

/** Return the cell at x, y of the slice that goes through the indices `cross`. */
function cellInSlice(grid, view, cross, x, y) {
  const { strides } = grid;
  const start = view.fixed === null ? 0 : cross[view.fixed] * strides[view.fixed];
  const along = (side, place) => turned(grid, side, place) * strides[side.axis];
  return start + along(view.across, x) + along(view.down, y);
}

function fitCanvas(canvas, grid, view) {
  const [width, height] = [view.across, view.down].map(({ axis, mm }) => grid.shape[axis] * mm);
  const ratio = Math.min(Math.max(width / height, 1 / MOST_STRETCH), MOST_STRETCH);
  [canvas.width, canvas.height] = [Math.min(ratio, 1), Math.min(1 / ratio, 1)].map((share) =>
    Math.round(share * CANVAS_SIDE),
  );
}

function pictureOf(canvas) {
  return canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
}

function imageOfSlice(grid, view, cross, threshold) {
  const [width, height] = sizeOfSlice(grid, view);
  const image = new ImageData(width, height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      const offset = grid.columns.values[cellInSlice(grid, view, cross, x, y)] - grid.level;
      const size = Math.min(Math.abs(offset) / grid.reach, 1);
      const depth = Math.abs(offset) < threshold ? FAINT * size : FAINT + (1 - FAINT) * size;
      const [colour, share] = Number.isNaN(offset) ? [OUTSIDE, 1] : [offset < 0 ? COLD : WARM, depth];
      for (let i = 0; i < 3; i++) image.data[at + i] = 255 + share * (colour[i] - 255);
      image.data[at + 3] = 255;
    }
  }
  return image;
}

/** Return the path along the faces at which `labelOf(cell)` changes, in cells. */
function outlineOf(grid, view, cross, labelOf) {
  const [width, height] = sizeOfSlice(grid, view);
  const isOn = (x, y) => x >= 0 && y >= 0 && x < width && y < height;
  const at = (x, y) => (isOn(x, y) ? Number(labelOf(cellInSlice(grid, view, cross, x, y))) : 0);
  const path = new Path2D();
  for (let y = 0; y <= height; y++) {
    for (let x = 0; x <= width; x++) {
      const own = at(x, y);
      if (own !== at(x - 1, y)) path.rect(x, y, 0, 1);
      if (own !== at(x, y - 1)) path.rect(x, y, 1, 0);
    }
  }
  return path;
}

/** Return the path round those of some `boxes` that the slice through `cross` cuts. */
function outlineOfBoxes(grid, { across, down, fixed }, cross, boxes) {
  const path = new Path2D();
  for (const box of boxes) {
    if (fixed !== null && (cross[fixed] < box[fixed][0] || cross[fixed] >= box[fixed][1])) continue;
    const [[x0, x1], [y0, y1]] = [across, down].map(({ axis, isReversed }) =>
      box[axis].map((edge) => (isReversed ? grid.shape[axis] - edge : edge)),
    );
    path.rect(x0, y0, x1 - x0, y1 - y0);
  }
  return path;
}

/** Stroke a `path`, which counts cells, on the canvas of a slice. */
function stroke(canvas, grid, view, path, colour, lineWidth) {
  const [width, height] = sizeOfSlice(grid, view);
  const [context, scaled] = [canvas.getContext("2d"), new Path2D()];
  scaled.addPath(path, new DOMMatrix().scale(canvas.width / width, canvas.height / height));
  Object.assign(context, { strokeStyle: colour, lineWidth, lineJoin: "round" }).stroke(scaled);
}

/** Draw the slice through `cross`. `regions` are the user's, each with `cells` and a `colour`. */
function drawSlice(canvas, grid, view, cross, threshold, regions) {
  const [width, height] = sizeOfSlice(grid, view);
  const small = make("canvas", { width, height });
  small.getContext("2d").putImageData(imageOfSlice(grid, view, cross, threshold), 0, 0);
  const context = canvas.getContext("2d");
  context.imageSmoothingEnabled = width > canvas.width;
  context.drawImage(small, 0, 0, canvas.width, canvas.height);

  const outline = (labelOf, colour, lineWidth) =>
    stroke(canvas, grid, view, outlineOf(grid, view, cross, labelOf), colour, lineWidth);
  if (grid.columns.labels) outline((cell) => grid.columns.labels[cell], "#000", 2);
  const boxes = grid.anyShape ? [] : grid.rows.map(({ box }) => box);
  stroke(canvas, grid, view, outlineOfBoxes(grid, view, cross, boxes), "#000", 2);
  for (const { cells, colour } of regions) {
    outline((cell) => cells.has(cell), "#fff", 8);
    outline((cell) => cells.has(cell), colour, 5);
  }
  const [x, y] = [view.across, view.down].map((side) => turned(grid, side, cross[side.axis]) + 0.5);
  stroke(canvas, grid, view, new Path2D(`M${x} 0V${height}M0 ${y}H${width}`), "#0006", 1.5);
  Object.assign(context, { font: "bold 34px system-ui", fillStyle: "#000", textAlign: "center" });
  view.sides?.forEach((letter, i) => context.fillText(letter, i ? canvas.width - 24 : 24, 40));
}
