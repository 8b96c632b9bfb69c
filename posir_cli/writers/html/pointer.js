// What the pointer and the keys do on a slice. The `state`, and what changes it, are in grid.js.

const LEAST_DRAG = 5; // Pixels. A pointer that moves less has clicked.
const LONG_STEP = 10; // Cells, by which an arrow key moves the cross with Shift.
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const tool = () => document.querySelector("[name=tool]:checked").value;
const clamped = (value, low, high) => Math.min(Math.max(value, low), high);

/** Return the indices of the cell at a place on a slice, or of the nearest one. */
function indicesAt(view, place) {
  const { grid, cross } = state;
  const [x, y] = sizeOfSlice(grid, view).map((size, i) => clamped(Math.floor(place[i]), 0, size - 1));
  return indicesOf(grid, cellInSlice(grid, view, cross, x, y));
}

/** Return the extent of a box through a slice: the current box's, or else the least there is. */
function depthOf({ fixed }) {
  const { grid, cross } = state;
  const [start, end] = here(state.region)?.box?.[fixed] ?? [];
  if (start <= cross[fixed] && cross[fixed] < end) return [start, end];
  const least = grid.leastSides?.[fixed] ?? 1;
  const first = clamped(cross[fixed] - (least >> 1), 0, grid.shape[fixed] - least);
  return [first, first + least];
}

/** Return the box that holds the cells at both ends of a `path` on a slice. */
function draggedBox(view, path) {
  const [from, to] = [path[0], path.at(-1)].map((place) => indicesAt(view, place));
  return from.map((index, axis) =>
    axis === view.fixed ? depthOf(view) : [Math.min(index, to[axis]), Math.max(index, to[axis]) + 1],
  );
}

function listenToPointer(canvas, view) {
  const { grid } = state;
  const [width, height] = sizeOfSlice(grid, view);
  const placeOf = ({ clientX, clientY }) => {
    const box = canvas.getBoundingClientRect();
    return [((clientX - box.left) / box.width) * width, ((clientY - box.top) / box.height) * height];
  };
  const trace = (text) => stroke(canvas, grid, view, new Path2D(text), colourOf(-1), 4);
  let [down, path, hasMoved] = [null, null, false];
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    [down, path, hasMoved] = [event, [placeOf(event)], false];
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!path || tool() === "cluster") return;
    path.push(placeOf(event));
    hasMoved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) >= LEAST_DRAG;
    if (tool() === "draw") return trace(`M${path.at(-2)}L${path.at(-1)}`);
    const [[x0, y0], [x1, y1]] = [path[0], path.at(-1)];
    canvas.getContext("2d").putImageData((down.picture ??= pictureOf(canvas)), 0, 0);
    trace(`M${x0} ${y0}H${x1}V${y1}H${x0}Z`);
  };
  canvas.onpointercancel = () => (path = null);
  canvas.onpointerup = (event) => {
    if (!path) return;
    if (!hasMoved) {
      state.cross = indicesAt(view, placeOf(event));
      if (tool() === "cluster") pickCluster();
    } else if (tool() === "box") chooseBox(draggedBox(view, path));
    else {
      const places = placesWithin(path, width, height);
      if (places.length) choose(places.map(([x, y]) => cellInSlice(grid, view, state.cross, x, y)));
    }
    path = null;
    showSlices();
  };
}

function listenToKeys(canvas, view) {
  const { grid } = state;
  canvas.onkeydown = (event) => {
    if (event.key === "Enter" && grid.anyShape) pickCluster();
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    const step = event.shiftKey ? LONG_STEP : 1;
    const place = [view.across, view.down].map(
      (side, i) => turned(grid, side, state.cross[side.axis]) + step * ARROWS[event.key][i],
    );
    state.cross = indicesAt(view, place);
    showSlices();
  };
}
