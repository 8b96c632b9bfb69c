// The state of a grid's page, and what its controls do to it.

const INVITATION =
  "Move the threshold and click a cluster, draw round a region, or click a row of the table. " +
  "Try as many as you like: the guarantee below holds for all at once.";

const state = {
  grid: null,
  cross: null, // The indices of the cell through which the slices go.
  threshold: null, // A distance from the level.
  cells: null, // Of the current region.
  seed: null, // The cell whose cluster is in that, if it follows the threshold; and the `rest`.
  rest: [],
  kept: [], // The sets to compare it with.
};

const tool = () => document.querySelector("[name=tool]:checked").value;
const rounded = (value) => Number(value.toPrecision(3));

/** Return x, y and z in millimetres at some `indices`. */
function millimetresOf({ affine }, indices) {
  const along = (row) => indices.reduce((sum, index, axis) => sum + row[axis] * index, row[3]);
  return affine.slice(0, 3).map((row) => Math.round(10 * along(row)) / 10);
}

function whereText(grid, indices) {
  return grid.affine ? `(${millimetresOf(grid, indices).join(", ")}) mm` : `(${indices.join(", ")})`;
}

/** Return the cell of a set that lies the most standard errors from the level. */
function peakOf(grid, cells) {
  const { values, scales } = grid.columns;
  const offset = (cell) => Math.abs(values[cell] - grid.level) / (scales?.[cell] ?? 1);
  return [...cells].reduce((best, cell) => (offset(cell) > offset(best) ? cell : best));
}

function setText(grid, cells) {
  const volume = grid.cellVolume ? `${count(rounded(cells.size * grid.cellVolume))} mm³, ` : "";
  return `${volume}peak at ${whereText(grid, indicesOf(grid, peakOf(grid, cells)))}`;
}

function showInterval() {
  const { grid, cells, seed } = state;
  const found = cells?.size ? intervalOfSet(grid, cells) : null;
  const { n, mean, lower, upper } = found ?? {};
  setData(byId("interval"), { n, mean, lower, upper });
  const none = seed === null ? "No cell lies there." : "That cell is under the threshold, or masked.";
  byId("interval").replaceChildren(
    ...(found
      ? intervalParagraphs(grid, `Region: ${setText(grid, cells)}`, found)
      : [make("p", cells ? { className: "warning" } : {}, cells ? none : INVITATION)]),
  );
  byId("keep").disabled = !found;
  byId("save").disabled = !found && !state.kept.length;
  const lines = state.kept.map((own, index) => {
    const remove = () => {
      state.kept.splice(index, 1);
      byId("pick").focus({ preventScroll: true });
      update();
    };
    return keptItem(grid, index, setText(grid, own), intervalOfSet(grid, own), found, remove);
  });
  byId("kept").replaceChildren(...lines);
}

function showSlices() {
  const { grid, cross, threshold } = state;
  const regions = state.kept.map((cells, index) => ({ cells, colour: colourOf(index) }));
  if (state.cells) regions.push({ cells: state.cells, colour: colourOf(-1) });
  grid.views.forEach((view, index) => {
    const figure = byId("slices").children[index];
    drawSlice(figure.querySelector("canvas"), grid, view, cross, threshold, regions);
    if (view.fixed === null) return;
    figure.querySelector("input").value = cross[view.fixed];
    figure.querySelector("figcaption").textContent = grid.affine
      ? `${"xyz"[view.normal]} = ${millimetresOf(grid, cross)[view.normal]} mm`
      : `axis ${view.fixed} = ${cross[view.fixed]}`;
  });
  const value = grid.columns.values[cellAt(grid, cross)];
  byId("caption").textContent =
    `At the cross, ${whereText(grid, cross)}: ${Number.isNaN(value) ? "no value" : rounded(value)}. ` +
    `Red is above ${rounded(grid.level)} and blue below, fully at a distance of ` +
    `${rounded(grid.reach)}. Cells nearer to it than the threshold are pale.` +
    (grid.columns.labels ? " Black outlines are the table's regions." : "");
}

function update() {
  byId("saved").textContent = "";
  showInterval();
  showSlices();
}

/** Make a region of `cells` or, if a `seed` is given, of its cluster. */
function choose(cells, seed = null) {
  const earlier = byId("add").checked && state.cells ? state.cells : [];
  Object.assign(state, { seed, rest: [...earlier, ...cells] });
  followThreshold();
}

function followThreshold() {
  const { grid, seed, rest, threshold } = state;
  state.cells = new Set([...rest, ...(seed === null ? [] : clusterOf(grid, seed, threshold))]);
  update();
}

function setThreshold(threshold, source = null) {
  if (!(threshold >= 0)) return;
  state.threshold = threshold;
  for (const input of [byId("threshold"), byId("threshold-slider")]) {
    if (input !== source) input.value = threshold;
  }
  if (state.seed === null) showSlices();
  else followThreshold();
}

/** Let the pointer pick a cluster on a `canvas`, or draw on it. */
function listenTo(canvas, view) {
  const { grid } = state;
  const [width, height] = sizeOfSlice(grid, view);
  const placeOf = ({ clientX, clientY }) => {
    const box = canvas.getBoundingClientRect();
    return [((clientX - box.left) / box.width) * width, ((clientY - box.top) / box.height) * height];
  };
  const cellOf = ([x, y]) => cellInSlice(grid, view, state.cross, Math.floor(x), Math.floor(y));
  let path = null;
  canvas.onclick = (event) => {
    if (tool() !== "cluster") return;
    const [x, y] = placeOf(event);
    const cell = cellOf([Math.min(Math.max(x, 0), width - 1), Math.min(Math.max(y, 0), height - 1)]);
    state.cross = indicesOf(grid, cell);
    choose([], cell);
  };
  canvas.onpointerdown = (event) => {
    path = tool() === "draw" ? [placeOf(event)] : null;
    if (path) canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!path) return;
    path.push(placeOf(event));
    stroke(canvas, grid, view, new Path2D(`M${path.at(-2)}L${path.at(-1)}`), colourOf(-1), 4);
  };
  canvas.onpointerup = () => {
    if (!path) return;
    const cells = placesWithin(path, width, height).map(cellOf);
    path = null;
    choose(cells.filter((cell) => !Number.isNaN(grid.columns.values[cell])));
  };
}

function figureOf(view) {
  const { grid } = state;
  const canvas = make("canvas", { role: "img", ariaLabel: "A slice of the map" });
  fitCanvas(canvas, grid, view);
  listenTo(canvas, view);
  if (view.fixed === null) return make("figure", {}, canvas);
  const oninput = ({ target }) => {
    state.cross[view.fixed] = Number(target.value);
    showSlices();
  };
  const range = { type: "range", min: 0, max: grid.shape[view.fixed] - 1, ariaLabel: "Slice" };
  return make("figure", {}, canvas, make("input", { ...range, oninput }), make("figcaption", {}));
}

/** A row of the report leads to the cells with its label. */
function actionOfRow(index, rowCount) {
  const { grid } = state;
  if (grid?.rowLabels.length !== rowCount || !grid.rowLabels[index]) return;
  return () => {
    const cells = [];
    grid.columns.labels.forEach((label, cell) => label === grid.rowLabels[index] && cells.push(cell));
    state.cross = indicesOf(grid, peakOf(grid, cells));
    choose(cells);
    byId("explorer").scrollIntoView({ behavior: "smooth", block: "nearest" });
  };
}

/** The regions stay, within the new mask, if the next grid lies as the last did. */
async function showSample(index) {
  document.body.ariaBusy = "true";
  byId("sample").selectedIndex = index;
  const sample = await unpackSample(index);
  if (byId("sample").selectedIndex !== index) return; // Another was chosen meanwhile.
  const frameOf = (grid) => JSON.stringify([grid?.shape, grid?.affine]);
  const [last, grid] = [state.grid, sample.signal];
  state.grid = grid && Object.assign(grid, { strides: stridesOf(grid) });
  showReport(index, sample, actionOfRow);
  if (grid) {
    if (frameOf(last) !== frameOf(grid)) {
      const cross = indicesOf(grid, grid.peak);
      Object.assign(state, { cross, cells: null, kept: [], threshold: rounded(grid.reach / 2) });
    }
    const within = (cells) => new Set([...cells].filter((c) => !Number.isNaN(grid.columns.values[c])));
    state.kept = state.kept.map(within).filter((cells) => cells.size);
    Object.assign(state, { seed: null, cells: state.cells && within(state.cells) });
    byId("threshold-slider").max = grid.farthest;
    byId("slices").replaceChildren(...grid.views.map(figureOf));
    setThreshold(state.threshold);
    update();
  }
  document.body.ariaBusy = "false";
}

byId("threshold").oninput = ({ target }) => setThreshold(target.valueAsNumber, target);
byId("threshold-slider").oninput = ({ target }) => setThreshold(rounded(target.valueAsNumber), target);
byId("pick").onclick = () => choose([], cellAt(state.grid, state.cross));
byId("explorer").onchange = () => byId("slices").classList.toggle("drawing", tool() === "draw");
byId("keep").onclick = () => {
  state.kept.push(state.cells);
  Object.assign(state, { cells: null, seed: null });
  byId("pick").focus({ preventScroll: true }); // The button is about to be disabled.
  update();
};
byId("save").onclick = () => {
  const sets = [...state.kept, ...(state.cells?.size ? [state.cells] : [])];
  const { parts, shared } = labelFile(state.grid, sets);
  const remark =
    `A cell has one label, so ${count(shared)} that regions share went to the first. ` +
    "The others will get other intervals.";
  saveFile(state.grid.labelFile.name, parts, [shared && remark]);
};
offerSamples(showSample).then(() => showSample(0));
