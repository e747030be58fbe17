// The table of changes. It is sorted, filtered and grouped in memory, and only one page of its rows is in the document.

const PAGE = 50;
const BREACHES_NAMED = 3; // They stand in a bar that stays on the screen.
const NO_CAMPAIGN = "No campaign";

const changes = data.changes.keyword.map((_, index) => {
  const change = { index, ticked: true, open: false };
  for (const name in data.changes) change[name] = data.changes[name][index];
  change.step = change.old ? change.new / change.old - 1 : null;
  return change;
});

// Bids are shown exactly: with two decimals or more, unless the currency has only whole units.
const bidPlaces = changes.every((change) => Number.isInteger(change.new) && Number.isInteger(change.old)) ? 0 : 2;
const bid = (amount) => fixed(amount, bidPlaces, 8);
const percentage = (share) => fixed(100 * share, Math.abs(share) < 0.01 ? 1 : 0);

const COLUMNS = [
  { key: "old", title: "Old bid", cell: (c) => [c.old_is_guess ? `about ${perClick(c.old)}` : bid(c.old)] },
  { key: "new", title: "New bid", cell: (c) => [c.new ? bid(c.new) : "Pause"] },
  { key: "step", title: "Change", cell: (c) => [c.step === null ? UNKNOWN : `${signed(percentage(c.step))}%`] },
  { key: "profit", title: "Profit a day", cell: (c) => [signed(money(c.profit))] },
  { key: "clicks", title: "Clicks", cell: (c) => [count(c.clicks ?? 0)] },
  { key: "conversions", title: "Conversions", cell: (c) => [count(c.conversions)] },
  { key: "value", title: "Value of a click", cell: valueCell },
];
const SHOWN = {
  all: () => true,
  raised: (change) => change.new > change.old,
  lowered: (change) => change.new < change.old,
  unticked: (change) => !change.ticked,
};

// `lines` has the changes that match, in order, and when they are grouped a line before each campaign's.
const view = { key: null, descending: false, sorted: changes, matching: [], lines: [], page: 0, toggled: new Set() };

// Each checkbox on the page, with the changes that it stands for.
let boxes = [];

function valueCell(change) {
  if (change.value === null) return [UNKNOWN];
  const interval = `${perClick(change.low)} to ${perClick(change.high)}`;
  return [perClick(change.value), " ", element("small", { class: "interval" }, interval)];
}

// Searching ignores case and accents.
const folded = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

function sortBy(key) {
  // Numbers start with the largest. A third click on one heading goes back to the most valuable first.
  const firstWay = key !== "keyword";
  const again = view.key === key;
  view.key = again && view.descending !== firstWay ? null : key;
  view.descending = again ? !view.descending : firstWay;
  const order = key === "keyword" ? new Intl.Collator(undefined, { numeric: true }).compare : (a, b) => a - b;
  const sign = view.descending ? -1 : 1;
  const unknownLast = (a, b) => (a === null || b === null ? (a === null) - (b === null) : sign * order(a, b));
  view.sorted = view.key ? [...changes].sort((a, b) => unknownLast(a[key], b[key])) : changes;
  select();
}

function select() {
  const words = folded(byId("search").value).split(/\s+/).filter(Boolean);
  const [campaign, isShown] = [campaigns[byId("campaign").value], SHOWN[byId("show").value]];
  const textOf = (c) => (c.text ??= folded([c.keyword, c.match, c.ad_group, c.campaign, c.why].join("\n")));
  view.matching = view.sorted.filter(
    (c) => isShown(c) && (campaign ?? c.campaign) === c.campaign && words.every((word) => textOf(c).includes(word)),
  );
  view.page = 0;
  arrange();
}

function arrange() {
  view.lines = view.matching;
  if (byId("group").checked) {
    const groups = new Map(campaigns.map((name) => [name, []]));
    for (const change of view.matching) groups.get(change.campaign).push(change);
    const found = [...groups].filter(([, members]) => members.length);
    // Groups start closed unless they all fit on a page, so that the first page shows the campaigns.
    const startOpen = found.length === 1 || view.matching.length <= PAGE;
    view.lines = found.flatMap(([name, members]) => {
      const open = startOpen !== view.toggled.has(name);
      return [{ name, members, open }, ...(open ? members : [])];
    });
  }
  drawPage();
}

function checkbox(label, members) {
  const box = element("input", { type: "checkbox", "aria-label": label });
  box.addEventListener("change", () => {
    for (const change of members) change.ticked = box.checked;
    drawTicks();
  });
  boxes.push([box, members]);
  return box;
}

function button(attributes, label, action) {
  const node = element("button", { type: "button", ...attributes }, label);
  if (action) node.addEventListener("click", action);
  return node;
}

function headingRow() {
  const heading = ({ key, title }) => {
    const sort = view.key === key ? { "aria-sort": view.descending ? "descending" : "ascending" } : {};
    const sorter = button({ class: "link", id: `sort-${key}` }, title, () => sortBy(key));
    return element("th", { scope: "col", class: key === "keyword" ? key : "", ...sort }, sorter);
  };
  const all = element("th", { scope: "col" }, checkbox("Include all the changes that match", view.matching));
  const why = element("th", { scope: "col", class: "why" }, "Why");
  return element("tr", {}, all, ...[{ key: "keyword", title: "Keyword" }, ...COLUMNS].map(heading), why);
}

function groupRow({ name, members, open }) {
  const attributes = { class: "link", "aria-expanded": open, id: `group-${campaigns.indexOf(name)}` };
  const opener = button(attributes, element("bdi", {}, name || NO_CAMPAIGN), () => {
    if (!view.toggled.delete(name)) view.toggled.add(name);
    arrange();
  });
  const [spend, profit] = ["spend", "profit"].map((key) => signed(money(sum(members, (change) => change[key]))));
  const words = `${counted(members.length, "change")}: spend ${spend}, profit ${profit} a day`;
  const totals = element("span", { class: "quiet" }, words);
  const box = element("td", {}, checkbox(`Include the changes in ${name || NO_CAMPAIGN}`, members));
  return element("tr", { class: "group" }, box, element("td", { colspan: COLUMNS.length + 2 }, opener, " ", totals));
}

function appendChange(body, change) {
  const opener = button({ class: "link", "aria-expanded": false }, element("bdi", {}, change.keyword));
  const place = [change.match, change.campaign, change.ad_group].filter(Boolean);
  const where = place.flatMap((text, i) => [i ? " · " : "", element("bdi", {}, text)]);
  const row = element(
    "tr",
    { class: "change" },
    element("td", {}, checkbox(`Include ${[change.keyword, ...place].join(", ")}`, [change])),
    element("td", { class: "keyword" }, opener, " ", element("small", {}, ...where)),
    ...COLUMNS.map(({ key, title, cell }) => element("td", { class: key, "data-label": title }, ...cell(change))),
    element("td", { class: "why" }, change.why),
  );
  function setOpen(open) {
    change.open = open;
    opener.setAttribute("aria-expanded", open);
    if (!open) return row.nextSibling.remove();
    const cell = element("td", { colspan: COLUMNS.length + 3 });
    row.after(element("tr", { class: "detail" }, cell));
    showKeyword(cell, change);
  }
  row.addEventListener("click", (event) => {
    const selecting = !opener.contains(event.target) && !getSelection().isCollapsed;
    if (!row.firstChild.contains(event.target) && !selecting) setOpen(!change.open);
  });
  body.append(row);
  if (change.open) setOpen(true);
}

function drawPage() {
  const [table, focused] = [byId("table"), document.activeElement?.id];
  const pages = Math.max(Math.ceil(view.lines.length / PAGE), 1);
  view.page = Math.min(view.page, pages - 1);
  boxes = [];
  table.tHead.replaceChildren(headingRow());
  const body = table.tBodies[0];
  body.replaceChildren();
  const lines = view.lines.slice(view.page * PAGE, (view.page + 1) * PAGE);
  for (const line of lines) {
    if (line.members) body.append(groupRow(line));
    else appendChange(body, line);
  }
  byId("previous").hidden = byId("next").hidden = pages === 1;
  byId("previous").disabled = view.page === 0;
  byId("next").disabled = view.page === pages - 1;
  const matches = `${count(view.matching.length)} of ${counted(changes.length, "change")} shown.`;
  byId("showing").textContent = pages === 1 ? matches : `Page ${count(view.page + 1)} of ${count(pages)}. ${matches}`;
  drawTicks();
  if (focused) byId(focused)?.focus({ preventScroll: true }); // The button that was pressed has just been replaced.
}

function drawTicks() {
  for (const [box, members] of boxes) {
    const ticked = sum(members, (change) => change.ticked);
    box.checked = ticked > 0 && ticked === members.length;
    box.indeterminate = ticked > 0 && ticked < members.length;
    box.closest("tr.change")?.classList.toggle("unticked", !ticked);
  }
  const left = changes.filter((change) => !change.ticked);
  const [spend, profit] = ["spend", "profit"].map((key) => (data.proposed[key] ?? NaN) - sum(left, (c) => c[key]));
  const ticked = `${count(changes.length - left.length)} of ${counted(changes.length, "change")} ticked.`;
  const totals = ` Expected spend ${money(spend)}${Number.isNaN(profit) ? "" : ` and profit ${money(profit)}`} a day. `;
  const givenBack = (limit) => limit.changes.reduce((all, c, i) => all + (changes[c].ticked ? 0 : limit.used[i]), 0);
  const broken = data.limits.filter((limit) => limit.room + givenBack(limit) < 0);
  const named = broken.slice(0, BREACHES_NAMED).map((limit) => `That ${limit.breach}.`);
  if (broken.length > named.length) named.push(`It breaks ${counted(broken.length - named.length, "other limit")}.`);
  const excess = named.join(" ");
  byId("ticked").replaceChildren(element("strong", {}, ticked), totals, element("strong", { class: "worse" }, excess));
  data.sheet.forEach((file, i) => {
    byId(`download-${i}`).disabled = !file.changes.some((index) => changes[index].ticked);
  });
}

function turnPage(by) {
  view.page += by;
  drawPage();
  byId("table").scrollIntoView();
}

const campaigns = [...new Set(data.changes.campaign)].sort(new Intl.Collator(undefined, { numeric: true }).compare);

if (changes.length) {
  campaigns.forEach((name, i) => byId("campaign").append(new Option(name || NO_CAMPAIGN, i)));
  data.sheet.forEach((file, i) => {
    const failed = (error) => alert(`The sheet could not be made. Try a newer browser. (${error})`);
    const save = () => download(file, file.changes.map((index) => changes[index].ticked)).catch(failed);
    byId("sheet").append(button({ id: `download-${i}` }, `Download ${file.name}`, save));
  });
  for (const id of ["search", "campaign", "show", "group"]) {
    byId(id).addEventListener("input", () => {
      view.toggled.clear();
      select();
    });
  }
  byId("previous").addEventListener("click", () => turnPage(-1));
  byId("next").addEventListener("click", () => turnPage(1));
  select();
}
