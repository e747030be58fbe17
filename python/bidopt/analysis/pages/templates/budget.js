// The budget curve, and the control that reads off what any other budget would bring.

function showBudgetCurve() {
  const { curve, today, proposed } = data;
  const titles = { profit: "Profit", revenue: "Revenue", conversions: "Conversions", clicks: "Clicks" };
  const names = Object.keys(titles).filter((name) => name in curve);
  const [amount, slider, figure] = ["budget-amount", "budget-slider", "budget-figure"].map(byId);
  const [least, most] = [curve.budget[0], curve.budget.at(-1)];
  const rounded = (budget) => budget.toFixed(budget < 1000 ? 2 : 0);
  // Where the platform cuts busy days short, an average day spends only a part of its budget.
  const factor = curve.spend[0] > 0 ? least / curve.spend[0] : 1;
  const [todayAt, proposedAt] = [factor * today.spend, factor * proposed.spend];
  let [budget, width] = [proposedAt, 0];

  function draw() {
    const drawn = Math.min(Math.max(budget, least), most);
    const at = (name) => interpolate(curve.budget, curve[name], drawn);
    const name = figure.value;
    const chart = new Chart({
      width,
      height: 290,
      xs: [least, most, todayAt],
      ys: [...curve[name], today[name], proposed[name]],
      xTitle: "Daily budget",
      yTitle: `${titles[name]} a day`,
      description: `${titles[name]} against the budget for the best bids, with today's and the proposed point`,
    });
    chart.curve(curve.budget, curve[name]);
    if (budget !== proposedAt) {
      chart.upright("chosen", drawn);
      chart.dot("chosen", drawn, at(name), { radius: 5 });
    }
    chart.dot("today", todayAt, today[name], { label: "Today" });
    chart.dot("proposed", proposedAt, proposed[name], { label: "Proposed", above: true });
    byId("budget-chart").replaceChildren(chart.svg);

    const entry = (title, text) => element("div", {}, element("dt", {}, title), element("dd", {}, text));
    const entries = [...names].reverse().map((each) => entry(titles[each], money(at(each))));
    const spend = at("spend");
    const ratios = [];
    if (spend > 0 && "revenue" in curve) ratios.push(`the return is ${fixed(at("revenue") / spend, 2)}×`);
    const conversions = "conversions" in curve ? at("conversions") : 0;
    if (conversions > 0) ratios.push(`a conversion costs ${money(spend / conversions)}`);
    let remark = "The curve has the best bids that one step can reach. To use another budget, run again with it.";
    if (budget > 1.001 * factor * spend) remark = `Within one step, no more than ${money(spend)} a day is worth spending.`;
    if (budget < 0.999 * least) remark = `One step cannot bring spend under ${money(least / factor)} a day.`;
    byId("reading").replaceChildren(
      element("dl", {}, entry("Spend", money(spend)), ...entries),
      element("p", { class: "quiet" }, ratios.length ? `Here ${ratios.join(" and ")}. ` : "", remark),
    );
  }

  figure.append(...names.map((name) => new Option(titles[name], name)));
  Object.assign(slider, { min: least, max: most, value: budget });
  amount.value = rounded(budget);
  figure.addEventListener("change", draw);
  slider.addEventListener("input", () => {
    budget = slider.valueAsNumber;
    amount.value = rounded(budget);
    draw();
  });
  amount.addEventListener("input", () => {
    if (!(amount.valueAsNumber >= 0)) return;
    slider.value = budget = amount.valueAsNumber;
    draw();
  });
  atEachWidth(byId("budget-chart"), (now) => {
    width = now;
    draw();
  });
}

showBudgetCurve();
