// The region and year picker, and the rankings. All text is set as text.
//
// Each profile carries its figures as JSON, which is parsed only when it is chosen:
//   outlooks     [year][one of the settings' sentences, what fills its gaps]; all that a withheld region has
//   observed     [year, people] for past years
//   fan          [year][median, then the bounds of each band from the narrowest]
//   pyramids     [each of ageYears][median, lower, upper][sex and age]; empty if there are none
//   components   [component][each of componentYears], the past and then the medians
//   estimates    [measure][year][median, lower, upper], rounded, without the decimal point
//   percentiles  [measure][projected year][each of its levels], the same with one more digit
// A hidden count is null. A deterministic projection has no bounds and no percentiles.
// An office's own template may lack any element that is looked for with `?.`.

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const settings = JSON.parse(byId("picker-settings").textContent);
const profiles = all(".profile");
const [region, year, search] = ["region", "year", "search"].map((name) => byId(`picker-${name}`));
const choices = [...region.options];
// The regions of each parent, and those on each other page.
const { parents, pages } = JSON.parse(byId("picker-directory")?.textContent ?? '{"parents": [], "pages": []}');
const here = new Set(choices.map((option) => option.textContent));
const elsewhere = new Map(pages.flatMap(([page, names]) => names.filter((name) => !here.has(name)).map((name) => [name, page])));
const MOST_LINKS = 20;
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [420, 280, 52, 404, 10, 254];
const [INK, MUTED, RULE] = ["#1c2530", "#566270", "#dfe4e9"];

const filled = (form, gaps) => form.replace(/\{(\d)\}/g, (_, gap) => gaps[gap]);
const say = (form, ...gaps) => filled(settings.words[form], gaps);
const reveal = (id, shown) => byId(id)?.toggleAttribute("hidden", !shown);
const marked = (digits) => digits.replace(/[,.]/g, (mark) => (mark === "," ? settings.thousands : settings.decimal));

function figure(digits, [decimals, signed, unit]) {
  if (digits === null) return say("n/a");
  const text = (Math.abs(digits) / 10 ** decimals).toLocaleString("en", { minimumFractionDigits: decimals });
  return (digits < 0 ? "−" : signed && digits ? "+" : "") + marked(text) + unit;
}

function add(chart, tag, attributes, text = "") {
  const element = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  chart.append(element);
}

const write = (chart, x, y, anchor, text) => add(chart, "text", { x, y, "text-anchor": anchor, fill: MUTED }, text);
const scale = (low, high, from, to) => (value) => from + ((to - from) * (value - low)) / (high - low || 1);
const area = (chart, points, fill) => add(chart, "polygon", { points: points.join(" "), fill });

// A line that breaks at each point that is null.
function line(chart, points, stroke, width, dashes = "none") {
  const d = points.map((point, index) => (point ? (points[index - 1] ? "L" : "M") + point : "")).join("");
  add(chart, "path", { d, stroke, fill: "none", "stroke-width": width, "stroke-dasharray": dashes });
}

function ticks(low, high, most) {
  const rough = Math.max((high - low) / most, 1);
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(rough))).find((n) => n >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function tickLabel(value, largest) {
  const [size, unit] = largest >= 1e6 ? [1e6, "m"] : largest >= 1e4 ? [1e3, "k"] : [1, ""];
  const digits = (value / size).toLocaleString("en", { maximumFractionDigits: 6 });
  return value ? marked(digits).replace("-", "−") + unit : "0";
}

// Draws the axes of a chart by year, and gives their scales.
function axes(chart, first, least, most) {
  const last = settings.years.at(-1);
  const [x, y] = [scale(first, last, LEFT + 6, RIGHT), scale(least, most, BOTTOM, TOP)];
  for (const level of ticks(least, most, 7)) {
    line(chart, [[LEFT, y(level)], [RIGHT, y(level)]], RULE, 1);
    write(chart, LEFT - 4, y(level) + 4, "end", tickLabel(level, Math.max(most, -least)));
  }
  for (const date of ticks(first, last, 6)) write(chart, x(date), BOTTOM + 18, "middle", date);
  line(chart, [[LEFT, BOTTOM], [RIGHT, BOTTOM]], MUTED, 1);
  return [x, y];
}

function drawFan(chart, { observed, fan }, chosen) {
  const values = [...observed.map(([, people]) => people), ...fan.flat()].filter((value) => value !== null);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = 0.06 * (most - least) || 1;
  const [x, y] = axes(chart, observed[0][0], Math.max(0, least - margin), most + margin);
  const course = (column) => fan.map((row, index) => [x(settings.years[index]), y(row[column])]);
  for (const [band, colour] of [...settings.bands.entries()].reverse()) {
    area(chart, [...course(2 * band + 1), ...course(2 * band + 2).reverse()], colour);
  }
  line(chart, course(0), settings.median, 2.2);
  const past = observed.map(([date, people]) => people !== null && [x(date), y(people)]);
  line(chart, past, INK, 1.3);
  for (const [cx, cy] of past.filter(Boolean)) add(chart, "circle", { cx, cy, r: 1.8, fill: INK });
  const [cx, cy] = course(0)[chosen];
  line(chart, [[cx, TOP], [cx, BOTTOM]], MUTED, 1, "1 3");
  add(chart, "circle", { cx, cy, r: 4, fill: settings.median, stroke: "white" });
}

function drawComponents(chart, { components }, chosen) {
  const years = settings.componentYears;
  const values = [0, ...components.flat().filter((value) => value !== null)];
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = 0.06 * (most - least) || 1;
  const [x, y] = axes(chart, years[0], least - margin, most + margin);
  line(chart, [[LEFT, y(0)], [RIGHT, y(0)]], MUTED, 1);
  line(chart, [[x(settings.years[0]), TOP], [x(settings.years[0]), BOTTOM]], MUTED, 1, "1 3");
  for (const [index, [, colour, dashes]] of settings.components.entries()) {
    const points = components[index].map((value, position) => value !== null && [x(years[position]), y(value)]);
    line(chart, points, colour, 1.8, dashes.map((length) => 1.8 * length).join(" ") || "none");
    const isDot = (point, position) => point && (years[position] === settings.years[chosen] || !(points[position - 1] || points[position + 1]));
    for (const [cx, cy] of points.filter(isDot)) add(chart, "circle", { cx, cy, r: 3, fill: colour });
  }
}

function drawPyramid(chart, { pyramids }, chosen) {
  const { edges, ages, sexes } = settings;
  const perYear = (count, cell) => count / (edges[(cell % ages.length) + 1] - edges[cell % ages.length]);
  const widest = 1.04 * Math.max(1, ...pyramids.map((statistics) => Math.max(...statistics.at(-1).map(perYear))));
  const [x, y] = [scale(-widest, widest, LEFT - 16, RIGHT), scale(0, 1.08 * edges.at(-1), BOTTOM, TOP)];
  for (let age = 0; age <= edges.at(-2); age += 20) {
    line(chart, [[x(-widest), y(age)], [RIGHT, y(age)]], age ? RULE : MUTED, 1);
    write(chart, x(-widest) - 4, y(age) + 4, "end", age);
  }
  for (const [sex, side] of [-1, 1].entries()) {
    const steps = (counts) =>
      ages.flatMap((_, age) => {
        const count = counts[sex * ages.length + age];
        return [age, age + 1].map((edge) => count !== null && [x(side * perYear(count, age)), y(edges[edge])]);
      });
    const [median, lower, upper] = pyramids[chosen].map(steps);
    if (chosen && upper) area(chart, [...lower, ...upper.reverse()], settings.band);
    if (chosen) line(chart, median, settings.median, 1.8);
    line(chart, steps(pyramids[0][0]), INK, 1.1, "4 2");
    write(chart, x(side * widest), TOP + 10, sex ? "end" : "start", sexes[sex]);
    for (const count of ticks(sex, widest, 4)) write(chart, x(side * count), BOTTOM + 18, "middle", tickLabel(count, widest));
  }
  line(chart, [[x(0), TOP], [x(0), BOTTOM]], MUTED, 1);
}

function offer(link, words, rows) {
  link.download = `${words.join("-").replace(/[^\p{L}\p{M}\p{N}]+/gu, "-").replace(/^-/, "")}.csv`;
  const quoted = (cell) => `"${cell.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const text = rows.map((row) => row.map((cell) => (typeof cell === "string" ? quoted(cell) : cell)).join(",")).join("\n");
  link.href = `data:text/csv;charset=utf-8,${encodeURIComponent(`\ufeff${text}\n`)}`;
}

function offerFan(name, { observed, fan }) {
  const { years, fanColumns } = settings;
  offer(byId("picker-fan-data"), [name, "population", observed[0][0], years.at(-1)], [
    ["Region", "Year", "Observed", ...fanColumns],
    ...observed.map((row) => [name, ...row, ...fanColumns.map(() => null)]),
    ...fan.map((row, index) => [name, years[index], null, ...row]).slice(1),
  ]);
}

function offerPyramid(name, { pyramids }, chosen) {
  const { ageYears, sexes, ages, pyramidColumns } = settings;
  const cells = sexes.flatMap((sex) => ages.map((age) => [sex, age]));
  offer(byId("picker-pyramid-data"), [name, "ages", ageYears[chosen]], [
    ["Region", "Year", "Sex", "Age", `Observed in ${ageYears[0]}`, ...pyramidColumns],
    ...cells.map((labels, cell) => [name, ageYears[chosen], ...labels, pyramids[0][0][cell], ...pyramids[chosen].map((row) => row[cell])]),
  ]);
}

function offerComponents(name, { components }) {
  const years = settings.componentYears;
  offer(byId("picker-components-data"), [name, "components", years[0], years.at(-1)], [
    ["Region", "Year", ...settings.components.map(([title]) => title)],
    ...years.map((date, position) => [name, date, ...components.map((course) => course[position])]),
  ]);
}

// A link to a region's profile, on whatever page that is.
function linkTo(name, choice = { year: year.value }) {
  const href = (elsewhere.get(name) ?? "") + address({ region: name, ...choice });
  return Object.assign(document.createElement("a"), { textContent: name, href });
}

function list(id, names) {
  byId(id)?.querySelector("span").replaceChildren(...names.map((name) => linkTo(name)));
  reveal(id, names.length);
}

function redraw(id, draw, chosen) {
  byId(id).setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  byId(id).replaceChildren();
  draw(byId(id), figures, chosen);
}

// Those of the profile that is shown.
let figures;

function show() {
  const [profile, chosen] = [profiles[region.value], year.selectedIndex];
  const name = choices[region.value].textContent;
  for (const other of profiles) other.classList.toggle("chosen", other === profile);
  figures = JSON.parse(profile.querySelector("script").textContent);
  const [[form, gaps], sentence] = [figures.outlooks[chosen], profile.querySelector("p")];
  if (sentence) {
    sentence.dataset.last ??= sentence.textContent; // an office's wording may suit only the last year's
    sentence.textContent = chosen === settings.years.length - 1 ? sentence.dataset.last : filled(settings.outlooks[form], gaps);
  }
  list("picker-parent", parents.filter(([, regions]) => regions.includes(name)).map(([parent]) => parent));
  list("picker-members", parents.find(([parent]) => parent === name)?.[1] ?? []);
  reveal("picked", figures.fan);
  if (!figures.fan) return;

  const distances = settings.ageYears.map((other) => Math.abs(other - year.value));
  const nearest = distances.indexOf(Math.min(...distances));
  const labels = { region: name, year: year.value, "age-year": settings.ageYears[nearest] };
  for (const [label, text] of Object.entries(labels)) for (const element of all(`.picked-${label}`)) element.textContent = text;
  for (const [index, row] of [...byId("picked-figures").tBodies[0].rows].entries()) {
    const estimate = figures.estimates[index][chosen];
    const [median, ...bounds] = estimate.map((digits) => figure(digits, settings.measures[index]));
    row.cells[1].textContent = median;
    row.cells[2]?.replaceChildren(chosen && bounds.length ? say("{0} to {1}", ...bounds) : "");
    row.hidden = !chosen && estimate[0] === null;
  }
  redraw("picker-fan", drawFan, chosen);
  offerFan(name, figures);
  byId("picker-pyramid").parentElement.hidden = !figures.pyramids.length;
  if (figures.pyramids.length) {
    redraw("picker-pyramid", drawPyramid, nearest);
    offerPyramid(name, figures, nearest);
  }
  if (byId("picker-components")) {
    redraw("picker-components", drawComponents, chosen);
    offerComponents(name, figures);
  }
  if (byId("chance")) answer();
}

// A number as this report writes them, or NaN. A thousands mark must stand before three digits, so that
// a decimal mark of another country is not passed over.
function typed(text) {
  const [whole, ...fraction] = text.replace(/[\s%]/g, "").replace("−", "-").replace("'", "’").split(settings.decimal);
  const [first, ...groups] = settings.thousands ? whole.split(settings.thousands) : [whole];
  const digits = [first + groups.join(""), ...fraction].join(".");
  return groups.every((group) => group.length === 3) && /^[-+]?(\d+\.?\d*|\.\d+)$/.test(digits) ? Number(digits) : NaN;
}

// The chance of being above a value, in words. Between two percentiles it follows a normal curve, for which
// a logistic one serves. Beyond the outermost, only a bound is known.
function chanceAbove(value, percentiles, levels) {
  const next = percentiles.findIndex((percentile) => percentile > value);
  const tail = Math.ceil(levels[0]);
  if (next < 0) return say("under {0}", `${tail}%`);
  if (next === 0) return say("over {0}", `${100 - tail}%`);
  const [low, high] = [next - 1, next].map((index) => Math.log(levels[index] / (100 - levels[index])));
  const odds = Math.exp(scale(percentiles[next - 1], percentiles[next], low, high)(value));
  return say("about {0}", `${Math.round(100 / (1 + odds))}%`);
}

function answer() {
  const [measure, text] = [byId("chance-measure").selectedIndex, byId("chance-number").value.trim()];
  const percentiles = figures.percentiles[measure][year.selectedIndex - 1] ?? [null];
  const value = Math.round(1e3 * typed(text) * 10 ** (settings.measures[measure][0] + 1)) / 1e3;
  const [hasFigure, hasNumber] = [!percentiles.includes(null), !Number.isNaN(value)];
  reveal("chance-no-figure", text && !hasFigure);
  reveal("chance-no-number", text && hasFigure && !hasNumber);
  reveal("chance-answer", hasFigure && hasNumber);
  if (!(hasFigure && hasNumber)) return;
  // The levels are symmetrical, so the chance of less is that of more with the signs turned.
  const asked = byId("chance-side").value === "above" ? [value, percentiles] : [-value, percentiles.map((one) => -one).reverse()];
  byId("chance-answer").querySelector("strong").textContent = chanceAbove(...asked, settings.levels[measure]);
}

const chosenNow = () => ({ region: choices[region.value].textContent, year: year.value });
const address = (choice) => `#${new URLSearchParams(choice)}`;

// The choice goes into the address, so that a reader can pass it on.
function choose() {
  show();
  for (const notice of ["picker-no-region", "picker-no-year"]) reveal(notice, false);
  history.replaceState(chosenNow(), "", address(chosenNow()));
}

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const bare = (text) => folded(text).replace(/[^\p{L}\p{N}]+$/u, "");

// An address may have picked up the punctuation that followed it in a sentence.
const everywhere = [...here, ...elsewhere.keys()];
const named = (name) => everywhere.find((other) => other === name) ?? everywhere.find((other) => bare(other) === bare(name));

// Show what the address asks for, or else what was chosen when this entry of the history was last seen.
function follow() {
  const linked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const isLink = Boolean(linked.region || linked.year);
  const asked = isLink ? linked : (history.state ?? chosenNow());
  const name = asked.region && named(asked.region);
  if (elsewhere.has(name)) return location.replace(elsewhere.get(name) + location.hash);
  const choice = asked.region ? choices.find((option) => option.textContent === name) : choices[0];
  const position = asked.year ? settings.years.indexOf(Number(bare(asked.year))) : settings.years.length - 1;
  region.replaceChildren(...choices);
  region.value = (choice ?? choices[0]).value;
  year.selectedIndex = position < 0 ? settings.years.length - 1 : position;
  reveal("picker-no-region", !choice);
  reveal("picker-no-year", position < 0);
  show();
  history.replaceState(chosenNow(), "");
  if (isLink) byId("profiles").scrollIntoView();
}

function rank() {
  const { units, rows } = JSON.parse(byId("ranking-figures").textContent);
  const [chosen, body] = [byId("ranking-measure").selectedIndex, byId("ranking-rows").tBodies[0]];
  byId("ranking-unit").textContent = units[chosen];
  body.replaceChildren();
  for (const [position, name, ...cells] of rows[chosen]) {
    const [row, heading] = [body.insertRow(), document.createElement("th")];
    Object.assign(heading, { scope: "row" }).append(`${position}. `, linkTo(name, {}));
    row.append(heading);
    for (const text of cells) row.insertCell().textContent = text;
  }
}

search?.addEventListener("input", () => {
  const [wanted, before] = [folded(search.value), choices[region.value]];
  const found = choices.filter((option) => folded(option.textContent).includes(wanted));
  const others = [...elsewhere.keys()].filter((name) => wanted && folded(name).includes(wanted));
  list("picker-elsewhere", others.sort((one, other) => one.length - other.length).slice(0, MOST_LINKS));
  reveal("picker-nothing", !found.length && !others.length);
  if (!found.length) return;
  region.replaceChildren(...found);
  const exact = found.find((option) => folded(option.textContent) === wanted);
  region.value = (exact ?? (found.includes(before) ? before : found[0])).value;
  choose();
});
search?.addEventListener("keydown", ({ key }) => {
  const isHere = folded(choices[region.value].textContent) === folded(search.value);
  if (key === "Enter" && !isHere) document.querySelector("#picker-elsewhere a")?.click();
});
for (const control of [region, year]) {
  control.autocomplete = "off"; // or the browser would put an earlier choice back, unannounced
  control.addEventListener("change", choose);
}
byId("chance")?.addEventListener("input", answer);
byId("ranking-measure")?.addEventListener("change", rank);
addEventListener("popstate", follow); // unlike hashchange, it comes before the reader can leave the page
for (const part of ["profiles", "rankings"]) byId(part)?.classList.add("live");
if (byId("rankings")) rank();
follow();
