// What the pages of lines and of grids share: the chooser, the overview, the report and saving.

const byId = (id) => document.getElementById(id);
const samples = [...document.querySelectorAll(".sample")];
const REGION_COLOURS = ["#7B3294", "#009E73", "#D55E00", "#CC79A7", "#8C6D1F", "#444444"];

/** Return the colour of a kept region, given its index, or with -1 of the current one. */
function colourOf(index) {
  return REGION_COLOURS[index < 0 ? 0 : 1 + (index % (REGION_COLOURS.length - 1))];
}

function setData(element, values) {
  for (const key of Object.keys(element.dataset)) delete element.dataset[key];
  for (const [key, value] of Object.entries(values)) {
    if (value !== undefined) element.dataset[key] = value;
  }
}

/** Return a sample's `report`, and its `signal` or null if it has none to show. */
async function unpackSample(index) {
  const [packedReport, packedSignal] = samples[index].textContent.split(" ");
  const report = (await unpack(packedReport)).fields;
  const unpacked = packedSignal ? await unpack(packedSignal) : null;
  return { report, signal: unpacked && { ...unpacked.fields, index, columns: unpacked.columns } };
}

/** Show which sample this is, and its report. `actionOf` is as in `reportTable`. */
function showReport(index, { report, signal }, actionOf) {
  byId("sample").selectedIndex = index;
  for (const [id, end] of Object.entries({ previous: 0, next: samples.length - 1 })) {
    if (index === end && document.activeElement === byId(id)) byId("sample").focus();
    byId(id).disabled = index === end;
  }
  const others = Number(byId("sample-count").dataset.total) - samples.length;
  const lacking = others ? `; the page has no room for the other ${count(others)}` : "";
  byId("sample-count").textContent = `${count(index + 1)} of ${count(samples.length)}${lacking}`;
  byId("warnings").replaceChildren(...warningElements(report.warnings));
  byId("report").replaceChildren(...reportElements(report.blocks, actionOf));
  byId("explorer").hidden = !signal;
  if (!signal) setData(byId("interval"), {});
}

/** Set up the chooser and the overview, both of which call `showSample(index)`. */
async function offerSamples(showSample) {
  const chooser = byId("sample");
  byId("chooser").hidden = samples.length < 2;
  chooser.append(...samples.map((one) => make("option", {}, one.title)));
  chooser.onchange = () => showSample(chooser.selectedIndex);
  byId("previous").onclick = () => showSample(Math.max(chooser.selectedIndex - 1, 0));
  byId("next").onclick = () => showSample(Math.min(chooser.selectedIndex + 1, samples.length - 1));

  const { blocks } = (await unpack(byId("overview").dataset.packed)).fields;
  const go = async (index) => {
    await showSample(index);
    byId("explorer").scrollIntoView({ behavior: "smooth", block: "nearest" });
  };
  const actionOf = (index) => index in samples && (() => go(index));
  byId("overview").replaceChildren(...reportElements(blocks, actionOf));
}

/** Return the entry of a kept `region`, with its difference from any `current` one. */
function keptItem(signal, index, place, region, current, remove) {
  const difference = differenceOf(signal, region, current ?? {});
  const name = make("strong", {}, `Kept ${index + 1}: `);
  name.style.color = colourOf(index);
  const line = make(
    "li",
    {},
    make("button", { onclick: remove }, "Remove"),
    name,
    `${place}, ${signal.estimand} ${estimateText(region)}. `,
    current ? make("strong", {}, differenceText(signal, difference)) : "Now choose another region.",
  );
  const { mean, lower, upper, verdict } = difference;
  setData(line, { difference: mean, differenceLower: lower, differenceUpper: upper, verdict });
  return line;
}

/** Hand the user some `files`, each a `name` and its `parts`. Say so, and what reads them. */
function saveFiles({ rerunFlags }, files, remarks) {
  for (const { name, parts } of files) {
    const href = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
    make("a", { href, download: name }).click();
  }
  const { rerun } = byId("saved").dataset;
  const names = files.map(({ name }) => name);
  const text = [`Saved ${names.join(" and ")}.`, ...remarks, rerun && "For the intervals, run"];
  const commandOf = (name) => make("pre", {}, `${rerun}${rerunFlags} --regions ${name}`);
  const commands = rerun ? names.map(commandOf) : [];
  byId("saved").replaceChildren(text.filter(Boolean).join(" "), ...commands);
}
