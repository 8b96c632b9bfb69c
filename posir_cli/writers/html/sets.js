// Sets of a grid's cells: clusters, outlines, and the last step of their intervals.
//
// A `grid` holds what grid.py packs. Its cells are numbered row by row, and those
// outside the mask have the value NaN. A set is a Set of such numbers.

function stridesOf({ shape }) {
  return shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
}

function indicesOf(grid, cell) {
  return grid.strides.map((stride, axis) => Math.floor(cell / stride) % grid.shape[axis]);
}

function cellAt(grid, indices) {
  return indices.reduce((cell, index, axis) => cell + index * grid.strides[axis], 0);
}

/** Call `visit` with the cell beyond each face of `cell`, or with -1 where none is in the mask. */
function eachFace({ shape, strides, columns: { values } }, cell, visit) {
  for (let axis = 0; axis < shape.length; axis++) {
    const index = Math.floor(cell / strides[axis]) % shape[axis];
    const [before, after] = [cell - strides[axis], cell + strides[axis]];
    visit(index > 0 && !Number.isNaN(values[before]) ? before : -1);
    visit(index < shape[axis] - 1 && !Number.isNaN(values[after]) ? after : -1);
  }
}

/** Return the cells that join `seed` by faces, and lie `threshold` from the level on its side. */
function clusterOf(grid, seed, threshold) {
  const { values } = grid.columns;
  const side = values[seed] < grid.level ? -1 : 1;
  const passes = (cell) => side * (values[cell] - grid.level) >= threshold;
  const cells = new Set(passes(seed) ? [seed] : []);
  for (const cell of cells) eachFace(grid, cell, (other) => other >= 0 && passes(other) && cells.add(other));
  return cells;
}

/** Return the places [x, y] whose centres lie within a closed `path`, on a slice of this size. */
function placesWithin(path, width, height) {
  const places = [];
  for (let y = 0; y < height; y++) {
    const crossings = path.flatMap(([x0, y0], i) => {
      const [x1, y1] = path.at(i - 1);
      return y0 > y + 0.5 === y1 > y + 0.5 ? [] : [x0 + ((y + 0.5 - y0) / (y1 - y0)) * (x1 - x0)];
    });
    crossings.sort((a, b) => a - b);
    for (let i = 0; i < crossings.length; i += 2) {
      const [first, stop] = [Math.max(Math.round(crossings[i]), 0), Math.round(crossings[i + 1])];
      for (let x = first; x < Math.min(stop, width); x++) places.push([x, y]);
    }
  }
  return places;
}

/** Return the `n`, `mean`, `lower`, `upper` and `half` width of a set, as `SetErrors` does. */
function intervalOfSet(grid, cells) {
  if (!cells.size) return { n: 0, reason: "no_data" };
  const { values, scales, slack } = grid.columns;
  const scaleOf = (cell) => (scales ? scales[cell] : 1);
  const base = values[cells.values().next().value]; // Sums about it lose nothing to an offset.
  let [shift, area, perimeter, extra] = [0, 0, 0, 0];
  for (const cell of cells) {
    shift += values[cell] - base;
    area += scaleOf(cell);
    extra += slack?.[cell] ?? 0;
    eachFace(grid, cell, (other) => {
      if (!cells.has(other)) perimeter += (scaleOf(cell) + scaleOf(other < 0 ? cell : other)) / 2;
    });
  }
  const costs = grid.charges.map((charge, i) => charge * area + grid.prices[i] * perimeter);
  const [n, mean] = [cells.size, base + shift / cells.size];
  const half = (grid.sigma * (Math.min(...costs) + extra)) / n;
  return { n, mean, half, lower: mean - half, upper: mean + half };
}

/** Return the cell of a set that stands out most in the direction of its mean; the first, if tied. */
function peakOf(grid, cells) {
  const { values, scales } = grid.columns;
  const ordered = Int32Array.from(cells).sort();
  const side = ordered.reduce((sum, cell) => sum + (values[cell] - grid.level), 0) < 0 ? -1 : 1;
  const offset = (cell) => (side * (values[cell] - grid.level)) / (scales?.[cell] ?? 1);
  return ordered.reduce((best, cell) => (offset(cell) > offset(best) ? cell : best));
}

/**
 * Return files that --regions reads, in which each of `sets` has its number from 1.
 * A cell has one label, so a set goes into the first file in which it overlaps no other.
 */
function labelFiles(grid, sets) {
  const { name, head, isByColumn } = grid.labelFile;
  const strides = isByColumn ? stridesOf({ shape: [...grid.shape].reverse() }).reverse() : grid.strides;
  const images = [];
  sets.forEach((cells, index) => {
    const bytes = [...cells].map((cell) => 4 * cellAt({ strides }, indicesOf(grid, cell)));
    let labels = images.find((image) => bytes.every((at) => !image.getInt32(at, true)));
    if (!labels) images.push((labels = new DataView(new ArrayBuffer(4 * grid.columns.values.length))));
    for (const at of bytes) labels.setInt32(at, index + 1, true);
  });
  return images.map((labels, index) => ({
    name: index ? name.replace(".", `-${index + 1}.`) : name,
    parts: [new Uint8Array(head), labels],
  }));
}
