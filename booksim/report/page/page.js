"use strict";
// Names from a scenario only ever reach the page as text nodes, or as chart labels that were escaped for Plotly.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function element(tag, content, className = "") {
  const node = document.createElement(tag);
  node.append(...[content].flat());
  node.className = className;
  return node;
}

function drawPanel(panel) {
  const select = panel.querySelector("select");
  const draw = () => {
    const chart = structuredClone(data.charts[panel.id][select ? select.selectedIndex : 0]);
    const holder = panel.querySelector(".chart");
    panel.querySelector(".caption").textContent = chart.caption;
    if (holder.clientWidth < 500) chart.layout.font.size = 11;
    holder.style.height = `${chart.layout.height}px`;
    Plotly.react(holder, chart.data, chart.layout, { responsive: true, displayModeBar: false });
  };
  select?.addEventListener("change", draw);
  draw();
}

function startStories({ customers }) {
  const different = Object.keys(customers).filter((number) => customers[number].differs).map(Number);
  const show = (number) => {
    const customer = customers[number];
    byId("wish").textContent = customer ? customer.wish : "This page holds no customer with that number.";
    byId("fates").replaceChildren(...(customer?.fates ?? []).map((lines, at) => {
      const card = element("article", [element("h4", data.controllers[at]), ...lines.map((line) => element("p", line))]);
      card.style.borderColor = data.colours[at];
      return card;
    }));
  };
  const pick = (number) => {
    byId("customer").value = number;
    show(number);
  };
  byId("customer").addEventListener("input", (event) => show(Number(event.target.value)));
  byId("next-different").hidden = different.length === 0;
  byId("next-different").addEventListener("click", () => {
    pick(different.find((number) => number > Number(byId("customer").value)) ?? different[0]);
  });
  pick(different[0] ?? Object.keys(customers)[0] ?? 0);
  return pick;
}

function startEvents({ customers, events, legs }, pick) {
  const pageSize = 100;
  const rows = events.map(([controller, , shown, event, customer, legs, text]) => ({
    controller, shown, event, customer, text,
    legs: legs ?? [],
    time: parseFloat(shown.replaceAll(",", "")),
    segment: customers[customer]?.segment,
  }));
  const distinct = (key) => [...new Set(rows.map((row) => row[key]).filter(Boolean))].sort();
  const choices = { controller: data.controllers, event: distinct("event"), segment: distinct("segment"), leg: legs };
  for (const [name, values] of Object.entries(choices)) {
    byId(`filter-${name}`).append(new Option("all", ""), ...values.map((value) => new Option(value, value)));
  }
  // Times shown as days to departure fall as the replication goes on.
  const direction = rows[0]?.shown.endsWith("d") ? -1 : 1;
  const tests = {
    controller: (row, value) => data.controllers[row.controller] === value,
    event: (row, value) => row.event === value,
    segment: (row, value) => row.segment === value,
    leg: (row, value) => row.legs.includes(value),
    customer: (row, value) => row.customer === Number(value),
    since: (row, value) => direction * (row.time - Number(value)) >= 0,
    until: (row, value) => direction * (row.time - Number(value)) <= 0,
  };
  const tableRow = (row) => {
    const swatch = element("i", [], "swatch");
    swatch.style.background = data.colours[row.controller];
    const link = row.customer === null ? "" : element("button", String(row.customer));
    if (link) link.addEventListener("click", () => { pick(row.customer); byId("explorer").scrollIntoView(); });
    return element("tr", [
      element("td", row.shown, "number"),
      element("td", [swatch, data.controllers[row.controller]]),
      element("td", row.event),
      element("td", link, "number"),
      element("td", row.text),
    ]);
  };
  let shown = pageSize;
  const refresh = () => {
    const active = Object.keys(tests).map((name) => [tests[name], byId(`filter-${name}`).value]).filter(([, value]) => value !== "");
    const matches = rows.filter((row) => active.every(([test, value]) => test(row, value)));
    byId("matches").textContent = `${matches.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} events match.`;
    byId("events").tBodies[0].replaceChildren(...matches.slice(0, shown).map(tableRow));
    byId("more").hidden = matches.length <= shown;
  };
  byId("filters").addEventListener("input", () => { shown = pageSize; refresh(); });
  byId("more").addEventListener("click", () => { shown += 5 * pageSize; refresh(); });
  refresh();
}

document.querySelectorAll(".panel").forEach(drawPanel);
if (data.explorer) startEvents(data.explorer, startStories(data.explorer));
byId("save-scenario")?.addEventListener("click", () => {
  const link = element("a", []);
  link.href = URL.createObjectURL(new Blob([JSON.stringify(data.scenario, null, 1)], { type: "application/json" }));
  link.download = "scenario.json";
  link.click();
});
