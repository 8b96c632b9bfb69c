// The state of a line's page, and what its controls do to it.
//
// The address holds all that the user chose, as in #120-340&kept=0-100,400-500&sample=2.
// A region that the open sample lacks has the rows of one that has it, as in 120-340@1.

const LEAST_DRAG = 10; // Pixels. A finger that moves less has tapped.
const LEAST_SHARE = 0.01; // Of the view. A narrower region is hard to see.
const INVITATION =
  "Drag over the plot, type a region, or click a row of the table. " +
  "Look at as many as you like: the guarantee below holds for all at once.";

const state = {
  sample: null, // Its index.
  signal: null, // Or null, if the sample has none to show.
  rows: null, // Of the current region.
  problem: null, // Why what was last asked for is no region.
  kept: [], // The rows of the regions to compare it with.
  range: null, // Of the x axis.
  view: null, // The rows at both ends of that, if it is zoomed.
};
// Rows that came from another sample remember it as their `home`, what they `was` there, their
// `place` and `labels`, and the `problem` if this sample lacks them.

function parsedRows(text) {
  const found = text.match(/^\s*(\d+)\s*[-–:, ]\s*(\d+)\s*$/);
  return found && [Number(found[1]), Number(found[2])].sort((a, b) => a - b);
}

/** Return the `span`, the `x` and the interval of `rows` in this sample, or the `problem`. */
function regionOf(rows) {
  const { signal } = state;
  const span = rows.problem ? { problem: rows.problem } : spanOfRows(signal, rows);
  if (span.problem) return span;
  const x = [signal.columns.left[span.first], signal.columns.right[span.stop - 1]];
  return { span, x, ...intervalOf(signal, span) };
}

/** Return the kept regions and the current one, without repeats and those that this sample lacks. */
function allRegions() {
  const kept = state.kept.map((rows, index) => [rows, index]);
  const every = [...kept, ...(state.rows ? [[state.rows, -1]] : [])];
  const regions = every.map(([rows, index]) => ({ ...regionOf(rows), index, place: rows.place }));
  const keyed = regions.filter((one) => one.span).map((one) => [JSON.stringify(one.span), one]);
  return [...new Map(keyed).values()];
}

function showInterval() {
  const { signal, rows } = state;
  const region = rows ? regionOf(rows) : { problem: state.problem };
  const { span, problem, n, mean, lower, upper, reason } = region;
  const [start, end] = span ? rowsOfSpan(signal, span) : [];
  setData(byId("interval"), { start, end, n, mean, lower, upper, reason });
  byId("keep").disabled = byId("zoom-in").disabled = !span;
  byId("save").disabled = !span && !state.kept.length;
  showKept(region);
  if (!span) {
    if (rows?.problem) for (const id of ["rows", "from", "to"]) byId(id).value = "";
    byId("interval").replaceChildren(
      make("p", problem ? { className: "warning" } : {}, problem ?? INVITATION),
    );
    return;
  }
  const place = `Rows ${placeText(signal, span)}`;
  const level = signal.regions.find((one) => one.level && one.start === start && one.end === end);
  const paragraphs = level
    ? levelParagraphs(signal, place, level, region)
    : intervalParagraphs(signal, place, region);
  if (start !== rows[0] || end !== rows[1])
    paragraphs[1].append(` Snapped from ${rows.join("–")}.`);
  byId("interval").replaceChildren(...paragraphs);
  byId("rows").value = `${start}-${end}`;
  if (signal.positionKind) {
    byId("group").selectedIndex = signal.columns.group[span.first];
    byId("from").value = positionText(signal, "from", span.first);
    byId("to").value = positionText(signal, "to", span.stop - 1);
  }
}

/** List the kept regions, each with its difference from the `current` one. */
function showKept(current) {
  const { signal } = state;
  const lines = state.kept.map((rows, index) => {
    const region = regionOf(rows);
    const remove = () => {
      state.kept.splice(index, 1);
      byId("rows").focus({ preventScroll: true });
      update();
    };
    const place = region.span ? `rows ${placeText(signal, region.span)}` : "not in this sample";
    return keptItem(signal, index, place, region, current.span && current, remove);
  });
  byId("kept").replaceChildren(...lines);
}

async function showPlot() {
  const dragmode = document.querySelector("[name=drag]:checked").value;
  const { signal, range } = state;
  byId("caption").textContent = await drawPlot(byId("plot"), signal, range, allRegions(), dragmode);
}

function addressOf(rows) {
  const isElsewhere = rows.was && (rows.problem || !state.signal);
  return isElsewhere ? `${rows.was.join("-")}@${rows.home + 1}` : rows.join("-");
}

/** Show the state, and put it in the address. */
async function update() {
  const { rows, kept, sample, signal } = state;
  const parts = [
    rows && addressOf(rows),
    kept.length && `kept=${kept.map(addressOf).join(",")}`,
    sample && `sample=${sample + 1}`,
  ];
  byId("saved").textContent = "";
  history.replaceState(null, "", `#${parts.filter(Boolean).join("&")}`);
  if (signal) {
    showInterval();
    await showPlot();
  }
}

function setRegion(rows, problem = null) {
  Object.assign(state, { rows, problem });
}

/** Return the rows of a span, which remember its place. */
function placedRows(span, signal = state.signal) {
  const was = rowsOfSpan(signal, span);
  const [place, labels] = [placeOf(signal, span), labelsOf(signal, span)];
  return Object.assign([...was], { home: signal.index, was, place, labels });
}

function setSpan(span) {
  setRegion(span.problem ? null : placedRows(span), span.problem);
}

function wholeRange() {
  return rangeOf(state.signal, { first: 0, stop: state.signal.columns.points.length }, 0.01);
}

function setRange([low, high]) {
  const [least, most] = wholeRange();
  const width = Math.min(high - low, most - least);
  const start = Math.min(Math.max(low, least), most - width);
  state.range = [start, start + width];
  state.view = null;
  return showPlot();
}

/** Zoom to the current region, with half its width on each side, as far as its group reaches. */
function zoomToRegion() {
  const { span } = regionOf(state.rows);
  const group = spanOfGroup(state.signal, state.signal.columns.group[span.first]);
  const [[low, high], [least, most]] = [
    rangeOf(state.signal, span, 0.5),
    rangeWithin(state.signal, group),
  ];
  setRange([Math.max(low, least), Math.min(high, most)]);
}

/** Zoom to the current region if it is out of view, hard to see, or in one of several groups. */
function revealRegion() {
  const { span, x } = state.rows ? regionOf(state.rows) : {};
  if (!span) return;
  const view = blocksBetween(state.signal, ...state.range);
  const { group } = state.signal.columns;
  const isInView = view.first <= span.first && span.stop <= view.stop;
  const isNarrow = x[1] - x[0] < LEAST_SHARE * (state.range[1] - state.range[0]);
  if (!isInView || isNarrow || group[view.first] !== group[view.stop - 1]) zoomToRegion();
}

function chooseFromTable(rows) {
  setRegion(rows);
  setRange(wholeRange());
  revealRegion();
  update();
  byId("explorer").scrollIntoView({ behavior: "smooth", block: "nearest" });
}

/** A row of the report leads to its region, or to the stretch of its change. */
function actionOfRow(index, rowCount) {
  const listed = [...(state.signal?.regions ?? []), ...(state.signal?.changes ?? [])];
  const { x, start, end } = listed[index] ?? {};
  if (listed.length === rowCount && x !== undefined) return () => chooseFromTable([start, end]);
}

/** Note where the regions and the view lie, in the terms that all samples share. */
function rememberPlaces() {
  const { signal, range } = state;
  for (const rows of [state.rows, ...state.kept].filter((one) => one && !one.was)) {
    const span = spanOfRows(signal, rows);
    if (!span.problem) Object.assign(rows, placedRows(span));
  }
  const { first, stop } = blocksBetween(signal, ...range);
  if (state.view || first >= stop || stop - first === signal.columns.points.length) return;
  const parts = [first, stop - 1].map((block) => spanOfGroup(signal, signal.columns.group[block]));
  state.view = parts.map((part) => {
    const span = { first: Math.max(part.first, first), stop: Math.min(part.stop, stop) };
    return placedRows(span);
  });
}

/** Move the regions and the view to those places in the present sample. */
function followPlaces() {
  const { signal } = state;
  for (const rows of [state.rows, ...state.kept].filter((one) => one?.place)) {
    const span = spanOfPlace(signal, rows);
    Object.assign(rows, span.problem ? rows.was : rowsOfSpan(signal, span), { problem: span.problem });
  }
  const [low, high] = (state.view ?? []).map((rows) => spanOfPlace(signal, rows));
  const isThere = low?.first < high?.stop;
  state.range = isThere ? rangeWithin(signal, { first: low.first, stop: high.stop }) : wholeRange();
}

async function loadSample(index) {
  state.sample = byId("sample").selectedIndex = index;
  const sample = await unpackSample(index);
  if (state.sample !== index) return; // Another was chosen meanwhile.
  if (state.signal) rememberPlaces();
  const signal = (state.signal = sample.signal);
  showReport(index, sample, actionOfRow);
  if (!signal) return;
  followPlaces();
  byId("by-position").hidden = !signal.positionKind;
  byId("group").hidden = signal.groups.length < 2;
  byId("group").replaceChildren(...signal.groups.map((name) => make("option", {}, name)));
}

async function showSample(index, isByLink = false) {
  document.body.ariaBusy = "true";
  if (index !== state.sample) await loadSample(index);
  if (index !== state.sample) return;
  if (isByLink && state.signal) revealRegion();
  await update();
  if (state.signal) listenToPlot();
  document.body.ariaBusy = "false";
}

/** Return the region of a `text` in the address, whose rows may be those of another sample. */
async function addressedRows(text, open) {
  const [own, number] = text.split("@");
  const [rows, home] = [parsedRows(own), number ? number - 1 : open];
  if (!rows || (!number && home in samples)) return rows;
  const signal = home in samples && (await unpackSample(home)).signal;
  const problem = `The link is to rows ${rows.join("–")} of sample ${home + 1}, which this page lacks.`;
  const span = signal ? spanOfRows(signal, rows) : { problem };
  if (span.problem) return Object.assign(rows, { home, was: [...rows], problem });
  return placedRows(span, signal);
}

async function readAddress() {
  document.body.ariaBusy = "true";
  const parameters = new URLSearchParams(location.hash.slice(1));
  const index = Number(parameters.get("sample") ?? 1) - 1;
  const regionsOf = async (texts) =>
    (await Promise.all(texts.map((text) => addressedRows(text, index)))).filter(Boolean);
  const [rows = null] = await regionsOf([...parameters.keys()]);
  const kept = await regionsOf((parameters.get("kept") ?? "").split(","));
  // The sample is loaded afresh, so that plain rows are taken as its own.
  Object.assign(state, { rows, kept, problem: null, sample: null, signal: null, view: null });
  return showSample(index in samples ? index : 0, true);
}

/** Plotly gives an element its events when it first draws on it. */
function listenToPlot() {
  const plot = byId("plot");
  const measure = (event, show) => {
    if (!event?.range) return;
    const [low, high] = [...event.range.x].sort((a, b) => a - b);
    setSpan(spanOfDrag(state.signal, low, high));
    show();
  };
  const handlers = {
    plotly_selecting: (event) => measure(event, showInterval),
    plotly_selected: (event) => measure(event, () => setTimeout(update)),
    plotly_relayout: (event) => {
      if ("xaxis.range[0]" in event || "xaxis.range[1]" in event) setRange(plot.layout.xaxis.range);
    },
  };
  for (const [name, handler] of Object.entries(handlers)) {
    plot.removeAllListeners(name);
    plot.on(name, handler);
  }
}

/** A finger that moves up or down scrolls the page, so Plotly must not see it. */
function listenToTouch() {
  const plot = byId("plot");
  const xOf = ({ clientX }) => {
    const { left, width } = plot.querySelector(".nsewdrag").getBoundingClientRect();
    return state.range[0] + ((clientX - left) / width) * (state.range[1] - state.range[0]);
  };
  let down = null;
  plot.addEventListener("touchstart", (event) => event.stopPropagation(), true);
  plot.addEventListener("pointerdown", (event) => (down = event), true);
  const finish = (up) => {
    if (up.pointerType !== "touch" || Math.abs(up.clientX - down.clientX) < LEAST_DRAG) return;
    const [low, high] = [xOf(down), xOf(up)].sort((a, b) => a - b);
    const mode = document.querySelector("[name=drag]:checked").value;
    if (mode === "zoom") return setRange([low, high]);
    if (mode === "pan") return setRange(state.range.map((x) => x + xOf(down) - xOf(up)));
    setSpan(spanOfDrag(state.signal, low, high));
    update();
  };
  plot.addEventListener("pointerup", finish, true);
}

function saveRegions() {
  const regions = allRegions().filter((one) => !(one.reason in REFUSALS));
  const asked = [...state.kept, state.rows].filter(Boolean).map(regionOf);
  const refused = asked.filter((one) => !one.span || one.reason in REFUSALS);
  const why = refused.length ? (refused[0].problem ?? REFUSALS[refused[0].reason]) : "";
  if (!regions.length) return (byId("saved").textContent = `Nothing was saved. ${why}`);
  const spans = regions.map((one) => one.span);
  const places = regions.map((one) => one.place ?? placeOf(state.signal, one.span));
  const { name, text } = regionsFile(state.signal, spans, places);
  const remarks = [why && `Left out: ${refused.length}. ${why}`, state.signal.onRerun];
  saveFiles(state.signal, [{ name, parts: [text] }], remarks);
}

function onSubmit(id, read) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    read();
    revealRegion();
    update();
  };
}

onSubmit("by-rows", () => {
  const form =
    "Type a start and an end, such as 120-340. Rows count from 0, and the end is left out." +
    (state.signal.groups.length ? ` For positions, type ${state.signal.groups[0]}:1Mb-2Mb.` : "");
  const rows = parsedRows(byId("rows").value);
  const locus = !rows && spanOfLocus(state.signal, byId("rows").value);
  if (locus) setSpan(locus);
  else setRegion(rows, form);
});
onSubmit("by-position", () => {
  const group = Math.max(byId("group").selectedIndex, 0);
  const ends = [byId("from").value, byId("to").value];
  const isLocus = /:.*[-–]/.test(ends[0]) || !ends[1].trim();
  const locus = isLocus && spanOfLocus(state.signal, ends[0]);
  setSpan(locus || spanOfPositions(state.signal, group, ends[1].trim() ? ends : [ends[0], ends[0]]));
});
byId("group").onchange = () => {
  setSpan(spanOfGroup(state.signal, byId("group").selectedIndex));
  zoomToRegion();
  update();
};
byId("keep").onclick = () => {
  state.kept.push(state.rows.place ? state.rows : placedRows(regionOf(state.rows).span));
  setRegion(null);
  byId("rows").focus({ preventScroll: true }); // The button is about to be disabled.
  update();
};
byId("save").onclick = saveRegions;
byId("drag-mode").onchange = showPlot;
byId("zoom-in").onclick = zoomToRegion;
byId("zoom-all").onclick = () => setRange(wholeRange());
byId("zoom-out").onclick = () => {
  const [low, high] = state.range;
  setRange([2 * low - high, 2 * high - low]);
};

addEventListener("hashchange", readAddress);
addEventListener("resize", () => state.signal && showPlot());
listenToTouch();
offerSamples(showSample).then(readAddress);
