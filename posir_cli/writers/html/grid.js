// The state of a grid's page, and what its controls do to it.

const INVITATIONS = {
  sets: "Move the threshold and click a cluster, draw round a region, or click a row of the table.",
  boxes: "Drag a box, type one, or click a row of the table. For other shapes, run with --shape any.",
  both: "Try as many as you like: the guarantee below holds for all at once.",
};
const ELSEWHERE = "lies on a map of another shape or place";
const SLICE_HEIGHT = 62; // At most, in hundredths of the window's height.

// A region has the `frame` of the grid on which it was chosen, its `cells`, and perhaps a `box`.
// It never changes with the sample: `here` gives what the open one has of it.
const state = {
  grid: null,
  frame: null, // Of the last grid shown: its shape and its place.
  cross: null, // The indices of the cell through which the slices go.
  threshold: null, // A distance from the level.
  region: null, // The current one.
  seed: null, // The cell whose cluster is in that, if it follows the threshold; and the `rest`.
  rest: [],
  kept: [], // The regions to compare it with.
};

const rounded = (value) => Number(value.toPrecision(3));

/** Return a value with all its whole digits, and at least six. An offset adds to those. */
function valueText(value, spread = value) {
  const digitsOf = (number) => Math.floor(Math.log10(Math.abs(number) || 1)) + 1;
  const digits = Math.max(6, digitsOf(value), digitsOf(value) - digitsOf(spread) + 4);
  return value.toLocaleString("en-US", { maximumSignificantDigits: Math.min(digits, 17) });
}

/** Return a region less its cells outside the open grid's mask, or null if it is not on that. */
function here(region) {
  if (region?.frame !== state.frame) return null;
  const { values } = state.grid.columns;
  return { ...region, cells: new Set(region.cells.filter((cell) => !Number.isNaN(values[cell]))) };
}

function intervalOf(grid, { cells }) {
  return grid.anyShape ? intervalOfSet(grid, cells) : intervalOfBox(grid, cells);
}

/** Return x, y and z in millimetres at some `indices`. */
function millimetresOf({ affine }, indices) {
  const along = (row) => indices.reduce((sum, index, axis) => sum + row[axis] * index, row[3]);
  return affine.slice(0, 3).map((row) => Math.round(10 * along(row)) / 10);
}

function whereText(grid, indices) {
  return grid.affine ? `(${millimetresOf(grid, indices).join(", ")}) mm` : `(${indices.join(", ")})`;
}

function regionText(grid, { cells, box }) {
  const parts = [
    box?.map((side) => side.join("–")).join(" × "),
    grid.cellVolume && `${valueText(cells.size * grid.cellVolume)} mm³`,
    grid.anyShape && cells.size && `peak at ${whereText(grid, indicesOf(grid, peakOf(grid, cells)))}`,
  ];
  return parts.filter(Boolean).join(", ") || "no cells in this sample";
}

/** Return why the current region, of which this sample has `own`, has no cells; or an invitation. */
function emptyParagraph(own) {
  const invitation = INVITATIONS[state.grid.anyShape ? "sets" : "boxes"];
  if (!state.region) return make("p", {}, `${invitation} ${INVITATIONS.both}`);
  const none = state.seed === null ? "No cell lies there." : "That cell is under the threshold, or masked.";
  return make("p", { className: "warning" }, own ? none : `The region ${ELSEWHERE}.`);
}

function showInterval() {
  const { grid } = state;
  const own = here(state.region);
  const found = own?.cells.size ? intervalOf(grid, own) : null;
  const { n, mean, lower, upper, reason } = found ?? {};
  setData(byId("interval"), { n, mean, lower, upper, reason });
  byId("interval").replaceChildren(
    ...(found ? intervalParagraphs(grid, `Region: ${regionText(grid, own)}`, found) : [emptyParagraph(own)]),
  );
  byId("box").value = own?.box?.map((side) => side.join("-")).join(", ") ?? "";
  byId("keep").disabled = !found;
  byId("save").disabled = !found && !state.kept.length;
  const lines = state.kept.map(here).map((kept, index) => {
    const remove = () => {
      state.kept.splice(index, 1);
      byId("box").focus({ preventScroll: true });
      update();
    };
    const [place, interval] = kept ? [regionText(grid, kept), intervalOf(grid, kept)] : [ELSEWHERE, {}];
    return keptItem(grid, index, place, interval, found, remove);
  });
  byId("kept").replaceChildren(...lines);
}

function showSlices() {
  const { grid, cross, threshold, kept } = state;
  const regions = [...kept, state.region]
    .map((region, index) => ({ ...here(region), colour: colourOf(index < kept.length ? index : -1) }))
    .filter(({ cells }) => cells);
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
  const text = (number) => (Number.isNaN(number) ? "no value" : valueText(number, grid.reach));
  const hasOutlines = grid.anyShape ? grid.columns.labels : grid.rows.length;
  byId("caption").textContent =
    `At the cross, ${whereText(grid, cross)}: ${text(value)}. ` +
    `Red is above ${text(grid.level)} and blue below, fully at a distance of about ` +
    `${rounded(grid.reach)}. Cells nearer to it than the threshold are pale.` +
    (hasOutlines ? " Black outlines are the table's regions." : "");
}

function update() {
  byId("saved").textContent = "";
  showInterval();
  showSlices();
}

/** Make a region of `cells`, which may be a `box`, or of the cluster of a `seed`. */
function choose(cells, { seed = null, box } = {}) {
  const isAdded = byId("add").checked && state.region?.frame === state.frame;
  Object.assign(state, { seed, rest: isAdded ? state.region.cells.concat(cells) : cells });
  followThreshold(isAdded ? undefined : box);
}

function chooseBox(box) {
  choose(cellsOfBox(state.grid, box), { box });
}

/** Choose a box, and move the cross to its middle. */
function showBox(box) {
  state.cross = box.map(([start, end]) => Math.max(start + end - 1, 0) >> 1);
  chooseBox(box);
}

/** Choose the cluster at the cross. If there is none, a drawing or a box stays. */
function pickCluster() {
  const seed = cellAt(state.grid, state.cross);
  const isStray = state.rest.length && !clusterOf(state.grid, seed, state.threshold).size;
  if (!isStray) choose([], { seed });
}

function followThreshold(box) {
  const { grid, frame, seed, rest, threshold } = state;
  const cells = [...rest, ...(seed === null ? [] : clusterOf(grid, seed, threshold))];
  state.region = { frame, cells, box };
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

function figureOf(view) {
  const { grid } = state;
  const ariaLabel = "A slice of the map. The arrow keys move the cross.";
  const canvas = make("canvas", { role: "application", ariaLabel, tabIndex: 0 });
  fitCanvas(canvas, grid, view);
  listenToPointer(canvas, view);
  listenToKeys(canvas, view);
  const style = `max-width: ${(SLICE_HEIGHT * canvas.width) / canvas.height}vh`;
  if (view.fixed === null) return make("figure", { style }, canvas);
  const oninput = ({ target }) => {
    state.cross[view.fixed] = Number(target.value);
    showSlices();
  };
  const range = { type: "range", min: 0, max: grid.shape[view.fixed] - 1, ariaLabel: "Slice" };
  return make("figure", { style }, canvas, make("input", { ...range, oninput }), make("figcaption", {}));
}

/** A row of the report leads to its box, or to the cells with its label. */
function actionOfRow(index, rowCount) {
  const { grid } = state;
  if (grid?.rows.length !== rowCount || !grid.rows[index]) return;
  const { box, label } = grid.rows[index];
  return () => {
    if (box) showBox(box);
    else {
      const cells = [];
      grid.columns.labels.forEach((own, cell) => own === label && cells.push(cell));
      state.cross = indicesOf(grid, peakOf(grid, cells));
      choose(cells);
    }
    byId("explorer").scrollIntoView({ behavior: "smooth", block: "nearest" });
  };
}

/** Offer only the regions that the guarantee of a `grid` covers. */
function offerTools(grid) {
  for (const id of ["tools", "adding", "pick"]) byId(id).hidden = !grid.anyShape;
  if (!grid.anyShape) document.querySelector("[value=box]").click();
  byId("box").placeholder = grid.shape.map((side) => `0-${side}`).join(", ");
  byId("threshold-slider").max = grid.farthest;
}

function saveRegions() {
  const { grid, kept, region } = state;
  const asked = [...kept, ...(region?.cells.length ? [region] : [])];
  const own = asked.map(here).filter((one) => one?.cells.size);
  const lacking = asked.length - own.length;
  const left = lacking ? `Left out: ${lacking} that this sample lacks.` : "";
  if (!own.length) return (byId("saved").textContent = `Nothing was saved. ${left}`);
  const files = grid.anyShape
    ? labelFiles(grid, own.map(({ cells }) => cells))
    : [boxesFile(grid, own.map(({ box }) => box))];
  saveFiles(grid, files, [left, files.length > 1 && "Regions that overlap need a file each."]);
}

async function showSample(index) {
  document.body.ariaBusy = "true";
  byId("sample").selectedIndex = index;
  const sample = await unpackSample(index);
  if (byId("sample").selectedIndex !== index) return; // Another was chosen meanwhile.
  const grid = sample.signal;
  state.grid = grid && Object.assign(grid, { strides: stridesOf(grid) });
  showReport(index, sample, actionOfRow);
  if (grid) {
    const frame = JSON.stringify([grid.shape, grid.affine]);
    if (frame !== state.frame) {
      const cross = indicesOf(grid, grid.peak);
      Object.assign(state, { frame, cross, threshold: rounded(grid.reach / 2) });
    }
    state.seed = null;
    offerTools(grid);
    byId("slices").replaceChildren(...grid.views.map(figureOf));
    setThreshold(state.threshold);
    update();
  }
  document.body.ariaBusy = "false";
}

byId("threshold").oninput = ({ target }) => setThreshold(target.valueAsNumber, target);
byId("threshold-slider").oninput = ({ target }) => setThreshold(rounded(target.valueAsNumber), target);
byId("pick").onclick = pickCluster;
byId("tools").onchange = () => byId("slices").classList.toggle("drawing", tool() !== "cluster");
byId("by-box").onsubmit = (event) => {
  event.preventDefault();
  const box = typedBox(state.grid, byId("box").value);
  if (box) return showBox(box);
  const form =
    `Type a start and an end for each axis, within ${byId("box").placeholder}. ` +
    "Cells count from 0, and the end is left out.";
  setData(byId("interval"), {});
  byId("interval").replaceChildren(make("p", { className: "warning" }, form));
};
byId("keep").onclick = () => {
  state.kept.push(state.region);
  Object.assign(state, { region: null, seed: null, rest: [] });
  byId("box").focus({ preventScroll: true }); // The button is about to be disabled.
  update();
};
byId("save").onclick = saveRegions;
offerSamples(showSample).then(() => showSample(0));
