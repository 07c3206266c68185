// The region and year picker. Every figure arrives rounded, and all text is set as text.
//
// Each profile carries its figures as JSON, which is parsed only when it is chosen:
//   observed  [year, people] for past years
//   fan       [year][median, then the bounds of each band from the narrowest]
//   pyramids  [year][median, lower, upper][sex and age]; empty if the region is withheld
//   cells     [year][measure][median, interval], in words
// A hidden count is null.

const byId = (id) => document.getElementById(id);
const settings = JSON.parse(byId("picker-settings").textContent);
const profiles = [...document.querySelectorAll(".profile")];
const [region, year, search] = ["region", "year", "search"].map((name) => byId(`picker-${name}`));
const choices = [...region.options];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [420, 280, 52, 404, 10, 254];
const [INK, MUTED, RULE] = ["#1c2530", "#566270", "#dfe4e9"];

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
  return value ? digits.replace(/[,.]/g, (mark) => (mark === "," ? settings.thousands : settings.decimal)) + unit : "0";
}

function drawFan(chart, { observed, fan }, chosen) {
  const values = [...observed.map(([, people]) => people), ...fan.flat()].filter((value) => value !== null);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = 0.06 * (most - least) || 1;
  const [first, last] = [observed[0][0], settings.years.at(-1)];
  const [x, y] = [scale(first, last, LEFT + 6, RIGHT), scale(least - margin, most + margin, BOTTOM, TOP)];
  const course = (column) => fan.map((row, index) => [x(settings.years[index]), y(row[column])]);
  for (const level of ticks(Math.max(0, least - margin), most + margin, 7)) {
    line(chart, [[LEFT, y(level)], [RIGHT, y(level)]], RULE, 1);
    write(chart, LEFT - 4, y(level) + 4, "end", tickLabel(level, most));
  }
  for (const date of ticks(first, last, 6)) write(chart, x(date), BOTTOM + 18, "middle", date);
  for (const [band, colour] of [...settings.bands.entries()].reverse()) {
    area(chart, [...course(2 * band + 1), ...course(2 * band + 2).reverse()], colour);
  }
  line(chart, [[LEFT, BOTTOM], [RIGHT, BOTTOM]], MUTED, 1);
  line(chart, course(0), settings.median, 2.2);
  const past = observed.map(([date, people]) => people !== null && [x(date), y(people)]);
  line(chart, past, INK, 1.3);
  for (const [cx, cy] of past.filter(Boolean)) add(chart, "circle", { cx, cy, r: 1.8, fill: INK });
  const [cx, cy] = course(0)[chosen];
  line(chart, [[cx, TOP], [cx, BOTTOM]], MUTED, 1, "1 3");
  add(chart, "circle", { cx, cy, r: 4, fill: settings.median, stroke: "white" });
}

function drawPyramid(chart, { pyramids }, chosen) {
  const { edges, ages, sexes } = settings;
  const perYear = (count, cell) => count / (edges[(cell % ages.length) + 1] - edges[cell % ages.length]);
  const widest = 1.04 * Math.max(1, ...pyramids.flatMap(([, , upper]) => upper.map(perYear)));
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
    if (chosen) area(chart, [...lower, ...upper.reverse()], settings.band);
    if (chosen) line(chart, median, settings.median, 1.8);
    line(chart, steps(pyramids[0][0]), INK, 1.1, "4 2");
    write(chart, x(side * widest), TOP + 10, sex ? "end" : "start", sexes[sex]);
    for (const count of ticks(sex, widest, 4)) write(chart, x(side * count), BOTTOM + 18, "middle", tickLabel(count, widest));
  }
  line(chart, [[x(0), TOP], [x(0), BOTTOM]], MUTED, 1);
}

function offer(link, rows) {
  const quoted = (cell) => `"${cell.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const text = rows.map((row) => row.map((cell) => (typeof cell === "string" ? quoted(cell) : cell)).join(",")).join("\n");
  link.href = `data:text/csv;charset=utf-8,${encodeURIComponent(`\ufeff${text}\n`)}`;
}

function offerData(name, { observed, fan, pyramids }, chosen) {
  const { years, sexes, ages, fanColumns, pyramidColumns } = settings;
  offer(byId("picker-fan-data"), [
    ["Region", "Year", "Observed", ...fanColumns],
    ...observed.map((row) => [name, ...row, ...fanColumns.map(() => null)]),
    ...fan.map((row, index) => [name, years[index], null, ...row]).slice(1),
  ]);
  const cells = sexes.flatMap((sex) => ages.map((age) => [sex, age]));
  offer(byId("picker-pyramid-data"), [
    ["Region", "Year", "Sex", "Age", `Observed in ${years[0]}`, ...pyramidColumns],
    ...cells.map((labels, cell) => [name, years[chosen], ...labels, pyramids[0][0][cell], ...pyramids[chosen].map((row) => row[cell])]),
  ]);
}

function show() {
  const [profile, chosen] = [profiles[region.value], year.selectedIndex];
  const name = choices[region.value].textContent;
  for (const other of profiles) other.classList.toggle("chosen", other === profile);
  const figures = JSON.parse(profile.querySelector("script").textContent);
  byId("picked").hidden = !figures.pyramids.length;
  if (!figures.pyramids.length) return;

  for (const element of document.querySelectorAll(".picked-region")) element.textContent = name;
  for (const element of document.querySelectorAll(".picked-year")) element.textContent = year.value;
  for (const [index, row] of [...byId("picked-figures").tBodies[0].rows].entries()) {
    [row.cells[1].textContent, row.cells[2].textContent] = figures.cells[chosen][index];
    row.hidden = !row.cells[1].textContent;
  }
  for (const [id, draw] of [["picker-fan", drawFan], ["picker-pyramid", drawPyramid]]) {
    byId(id).setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
    byId(id).replaceChildren();
    draw(byId(id), figures, chosen);
  }
  offerData(name, figures, chosen);
}

// The choice goes into the address, so that a reader can pass it on.
function choose() {
  show();
  history.replaceState(null, "", `#${new URLSearchParams({ region: choices[region.value].textContent, year: year.value })}`);
}

function follow() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const choice = choices.find((option) => option.textContent === asked.get("region"));
  if (!choice) return;
  region.replaceChildren(...choices);
  region.value = choice.value;
  if (settings.years.includes(Number(asked.get("year")))) year.value = asked.get("year");
  show();
  byId("profiles").scrollIntoView();
}

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

search?.addEventListener("input", () => {
  const [wanted, before] = [folded(search.value), choices[region.value]];
  const found = choices.filter((option) => folded(option.textContent).includes(wanted));
  byId("picker-nothing").hidden = found.length > 0;
  if (!found.length) return;
  region.replaceChildren(...found);
  const exact = found.find((option) => folded(option.textContent) === wanted);
  region.value = (exact ?? (found.includes(before) ? before : found[0])).value;
  choose();
});
region.addEventListener("change", choose);
year.addEventListener("change", choose);
addEventListener("hashchange", follow);
byId("profiles").classList.add("live");
show();
follow();
