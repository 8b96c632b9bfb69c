// The page's state, and what its controls do to it.
//
// The address holds all that the user chose, as in #120-340&kept=0-100,400-500&sample=2.

const byId = (id) => document.getElementById(id);
const samples = [...document.querySelectorAll(".sample")];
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
};

function parsedRows(text) {
  const found = text.match(/^\s*(\d+)\s*[-–:, ]\s*(\d+)\s*$/);
  return found && [Number(found[1]), Number(found[2])];
}

/** Return the `span`, the `x` and the interval of `rows` in this sample, or the `problem`. */
function regionOf(rows) {
  const { signal } = state;
  const span = spanOfRows(signal, rows);
  if (span.problem) return span;
  const x = [signal.columns.left[span.first], signal.columns.right[span.stop - 1]];
  return { span, x, ...intervalOf(signal, span) };
}

/** Return the kept regions and the current one, without repeats and those that this sample lacks. */
function allRegions() {
  const regions = [...state.kept, state.rows].filter(Boolean).map(regionOf);
  const keyed = regions.filter((one) => one.span).map((one) => [JSON.stringify(one.span), one]);
  return [...new Map(keyed).values()];
}

function setData(element, values) {
  for (const key of Object.keys(element.dataset)) delete element.dataset[key];
  for (const [key, value] of Object.entries(values)) {
    if (value !== undefined) element.dataset[key] = value;
  }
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
    byId("interval").replaceChildren(
      make("p", problem ? { className: "warning" } : {}, problem ?? INVITATION),
    );
    return;
  }
  const paragraphs = intervalParagraphs(signal, span, region);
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
    const difference = differenceOf(signal, region, current);
    const onclick = () => {
      state.kept.splice(index, 1);
      update();
    };
    const place = region.span
      ? placeText(signal, region.span)
      : `${rows.join("–")}, not in this sample`;
    const line = make(
      "li",
      {},
      make("button", { onclick }, "Remove"),
      `Kept: rows ${place}, mean ${estimateText(region)}. `,
      current.span
        ? make("strong", {}, differenceText(signal, difference))
        : "Now choose another region.",
    );
    const { mean, lower, upper, verdict } = difference;
    setData(line, { difference: mean, differenceLower: lower, differenceUpper: upper, verdict });
    return line;
  });
  byId("kept").replaceChildren(...lines);
}

async function showPlot() {
  const dragmode = document.querySelector("[name=drag]:checked").value;
  const { signal, range } = state;
  byId("caption").textContent = await drawPlot(byId("plot"), signal, range, allRegions(), dragmode);
}

/** Show the state, and put it in the address. */
async function update() {
  const { rows, kept, sample, signal } = state;
  const parts = [
    rows?.join("-"),
    kept.length && `kept=${kept.map((one) => one.join("-")).join(",")}`,
    sample && `sample=${sample + 1}`,
  ];
  history.replaceState(null, "", `#${parts.filter(Boolean).join("&")}`);
  if (signal) {
    showInterval();
    await showPlot();
  }
}

function setRegion(rows, problem = null) {
  Object.assign(state, { rows, problem });
}

function setSpan(span) {
  setRegion(span.problem ? null : rowsOfSpan(state.signal, span), span.problem);
}

function wholeRange() {
  return rangeOf(state.signal, { first: 0, stop: state.signal.columns.points.length }, 0.01);
}

function setRange([low, high]) {
  const [least, most] = wholeRange();
  const width = Math.min(high - low, most - least);
  const start = Math.min(Math.max(low, least), most - width);
  state.range = [start, start + width];
  return showPlot();
}

/** Zoom to the current region, with half its width on each side, as far as its group reaches. */
function zoomToRegion() {
  const { span } = regionOf(state.rows);
  const group = spanOfGroup(state.signal, state.signal.columns.group[span.first]);
  const [[low, high], [least, most]] = [
    rangeOf(state.signal, span, 0.5),
    rangeOf(state.signal, group, 0),
  ];
  setRange([Math.max(low, least), Math.min(high, most)]);
}

function chooseFromTable(rows) {
  setRegion(rows);
  state.range = wholeRange();
  update();
  byId("explorer").scrollIntoView({ behavior: "smooth", block: "nearest" });
}

/** A row of the report leads to its region, or to the stretch of its change. */
function actionOfRow(index, rowCount) {
  const listed = [...(state.signal?.regions ?? []), ...(state.signal?.changes ?? [])];
  const { x, start, end } = listed[index] ?? {};
  if (listed.length === rowCount && x !== undefined) return () => chooseFromTable([start, end]);
}

/** A row of the overview leads to its sample. */
async function showOverview() {
  const { blocks } = (await unpack(byId("overview").dataset.packed)).fields;
  const go = async (index) => {
    await showSample(index);
    byId("explorer").scrollIntoView({ behavior: "smooth", block: "nearest" });
  };
  const actionOf = (index) => index in samples && (() => go(index));
  byId("overview").replaceChildren(...reportElements(blocks, actionOf));
}

async function loadSample(index) {
  state.sample = byId("sample").selectedIndex = index;
  const [packedReport, packedSignal] = samples[index].textContent.split(" ");
  const { blocks, warnings } = (await unpack(packedReport)).fields;
  const unpacked = packedSignal ? await unpack(packedSignal) : null;
  if (state.sample !== index) return; // Another was chosen meanwhile.
  const signal = (state.signal = unpacked && { ...unpacked.fields, columns: unpacked.columns });

  byId("previous").disabled = index === 0;
  byId("next").disabled = index === samples.length - 1;
  const all = Number(byId("sample-count").dataset.total);
  const lacking =
    all > samples.length
      ? `; the page has no room for the other ${count(all - samples.length)}`
      : "";
  byId("sample-count").textContent = `${count(index + 1)} of ${count(samples.length)}${lacking}`;
  byId("warnings").replaceChildren(...warningElements(warnings));
  byId("report").replaceChildren(...reportElements(blocks, actionOfRow));
  byId("explorer").hidden = !signal;
  if (!signal) return setData(byId("interval"), {});
  state.range = wholeRange();
  byId("by-position").hidden = !signal.positionKind;
  byId("group").hidden = signal.groups.length < 2;
  byId("group").replaceChildren();
  for (const name of signal.groups) byId("group").append(make("option", {}, name));
}

async function showSample(index) {
  document.body.ariaBusy = "true";
  if (index !== state.sample) await loadSample(index);
  if (index !== state.sample) return;
  await update();
  if (state.signal) listenToPlot();
  document.body.ariaBusy = "false";
}

function readAddress() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  setRegion([...parameters.keys()].map(parsedRows).find(Boolean) ?? null);
  state.kept = (parameters.get("kept") ?? "").split(",").map(parsedRows).filter(Boolean);
  const index = Number(parameters.get("sample") ?? 1) - 1;
  return showSample(index in samples ? index : 0);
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

function saveRegions() {
  const regions = allRegions().filter((one) => !(one.reason in REFUSALS));
  const { name, text } = regionsFile(
    state.signal,
    regions.map((one) => one.span),
  );
  const href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
  make("a", { href, download: name }).click();
}

function onSubmit(id, read) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    read();
    update();
  };
}

onSubmit("by-rows", () => {
  const form =
    "Type a start and an end, such as 120-340. Rows count from 0, and the end is left out.";
  setRegion(parsedRows(byId("rows").value), form);
});
onSubmit("by-position", () => {
  const group = Math.max(byId("group").selectedIndex, 0);
  setSpan(spanOfPositions(state.signal, group, [byId("from").value, byId("to").value]));
});
byId("keep").onclick = () => {
  state.kept.push(rowsOfSpan(state.signal, regionOf(state.rows).span));
  setRegion(null);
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

byId("chooser").hidden = samples.length < 2;
byId("sample").append(...samples.map((one) => make("option", {}, one.title)));
byId("sample").onchange = () => showSample(byId("sample").selectedIndex);
byId("previous").onclick = () => showSample(Math.max(state.sample - 1, 0));
byId("next").onclick = () => showSample(Math.min(state.sample + 1, samples.length - 1));
addEventListener("hashchange", readAddress);
addEventListener("resize", () => state.signal && showPlot());
showOverview().then(readAddress);
