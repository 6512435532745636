// Everything from the store goes into the page as text nodes, never as markup.
"use strict";

const REFRESH_MILLIS = 2000;
const GROUPS_PER_PAGE = 8;
const JOBS_SHOWN = 9;
const CHART_POINTS = 61;

const byId = (id) => document.getElementById(id);
const state = {
  // One of {kind: "auto"}, {kind: "damaged"}, {kind: "all", from} and {kind: "object", name, ids, from}.
  groups: { kind: "auto" },
  place: { bucket: null, prefix: "", after: "" },
  damaged: [],
  previous: null,
  rates: [],
};

async function get(route, query = {}) {
  // A URL that is relative would inherit any password in the page's own, which fetch refuses.
  const response = await fetch(`${location.origin}/_coreraid/v1/${route}?${new URLSearchParams(query)}`);
  const body = await response.json();
  if (!response.ok) {
    throw Object.assign(new Error(body.message), { status: response.status });
  }
  return body;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const cell = (content, className = "") => element("td", { className }, content);
const row = (...cells) => element("tr", {}, ...cells);
const link = (text, action) => element("button", { className: "link", onclick: guarded(action) }, text);
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const time = (text) => new Date(text).toLocaleString("sv");

function size(bytes) {
  const power = Math.min(5, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1024 ** power).toFixed(1)} ${"KMGTP"[power - 1]}iB`;
}

// Leaves the page alone if nothing differs, which keeps the focus and any selection.
function fill(id, children) {
  const old = byId(id).childNodes;
  if (old.length !== children.length || children.some((child, i) => !child.isEqualNode(old[i]))) {
    byId(id).replaceChildren(...children);
  }
}

function fillRows(id, rows, none) {
  fill(id, rows.length > 0 ? rows : [row(element("td", { className: "muted", colSpan: 5 }, none))]);
}

function alertOf(id, text) {
  byId(id).hidden = !text;
  byId(id).textContent = text;
}

function guarded(action) {
  return async () => {
    try {
      await action();
      alertOf("problem", "");
    } catch (error) {
      alertOf("problem", `Not up to date: ${error.status ? error.message : "the service does not answer"}`);
    }
  };
}

function showSurvey(survey) {
  const status = survey.status;
  const { n, k, t } = status.code;
  const online = status.nodes.filter((node) => node.state === "online").length;
  const ratio = status.logicalBytes > 0 ? ` (${(status.storedBytes / (status.logicalBytes + status.versionBytes)).toFixed(2)}×)` : "";
  byId("code").textContent = `CORE(${n},${k},${t}), ${size(status.blockSize)} blocks`;
  byId("surveyed").textContent = `checked ${time(survey.time)}`;
  Object.assign(byId("health"), { className: status.health, textContent: status.health.replace("-", " ") });
  byId("lost").textContent =
    status.lostBlocks > 0
      ? `${count(status.lostBlocks, "block")} lost in ${count(survey.endangeredGroups, "group")}`
      : `${count(status.groups, "group")}, no block lost`;
  byId("tolerated").textContent = status.nodeFailuresTolerated;
  byId("online").textContent = `${online} of ${status.nodes.length} nodes online`;
  byId("count").textContent = status.objects.toLocaleString("en");
  byId("space").textContent = `${size(status.logicalBytes)} in ${size(status.storedBytes)}${ratio}`;
  byId("room").textContent = `room for ${size(status.roomBytes)} more`;
  const lost = status.unrecoverable;
  alertOf("unrecoverable", lost.length > 0 ? `${count(lost.length, "object")} cannot be read: ${lost.slice(0, 20).join(", ")}` : "");
  fillRows("nodes", status.nodes.map(nodeRow), "");
  state.damaged = survey.worstGroups;
}

function nodeRow(node) {
  return row(
    cell(node.id),
    cell(node.hung ? "hangs" : node.state, node.state),
    cell(node.blocks.toLocaleString("en"), "n"),
    cell(size(node.storedBytes), "n"),
    cell(node.problem ? "–" : size(node.freeBytes), "n"),
    cell(node.problem ? `${node.path}: ${node.problem}` : node.path, "text"),
  );
}

function showThroughput(overview) {
  const before = state.previous;
  state.previous = overview;
  const seconds = before ? (new Date(overview.time) - new Date(before.time)) / 1000 : 0;
  const rate = (field) => (seconds > 0 ? Math.max(0, overview.traffic[field] - before.traffic[field]) / seconds : 0);
  const now = {
    clients: rate("clientBytesRead") + rate("clientBytesWritten"),
    jobs: rate("jobBytesRead") + rate("jobBytesWritten"),
  };
  state.rates = [...state.rates, now].slice(-CHART_POINTS);
  const peak = Math.max(1, ...state.rates.flatMap(Object.values));
  const step = 60 / Math.max(10, state.rates.length - 1);
  for (const who of ["clients", "jobs"]) {
    const points = state.rates.map((each, i) => `${i * step},${20 - (20 * each[who]) / peak}`);
    byId(`${who}-line`).setAttribute("points", points.join(" "));
    byId(`${who}-rate`).textContent = `${who} ${size(now[who])}/s`;
  }
  byId("request-rate").textContent = `${Math.round(rate("requests"))} S3 requests/s`;
}

function jobRow(job) {
  const outcome = job.outcome ? `read ${size(job.outcome.bytesRead)}, wrote ${size(job.outcome.bytesWritten)}` : "";
  const value = job.state === "done" ? 1 : job.doneBytes / Math.max(1, job.totalBytes);
  return row(
    cell(job.background ? job.kind : `${job.kind} (asked for)`),
    cell(job.state, job.state),
    cell(element("progress", { value })),
    cell(time(job.created).slice(5)),
    cell(job.error ? job.error.message : outcome, "text"),
  );
}

function bookingRow(booking) {
  const what = booking.kind === "space" ? ` for bucket ${booking.bucket}` : `/s to ${booking.kind}`;
  return row(cell(booking.ticket), cell(size(booking.amount) + what), cell(time(booking.from)), cell(time(booking.until)));
}

function drawGroup(group) {
  const { n, k, t } = group.code;
  const at = (list, r, c) => list.find((item) => item.row === r && item.column === c);
  const drawBlock = (r, c) => {
    const block = at(group.blocks, r, c);
    if (!block) {
      return cell("", "empty");
    }
    const kind = block.lost ? "lost" : r === t ? "xor" : c < k ? "data" : "parity";
    const helper = at(group.repairReads, r, c) ? " helper" : "";
    const title = `row ${r}, column ${c}: ${size(block.length)} on node ${block.node}, ${kind}${helper}`;
    return element("td", { className: kind + helper, title }, block.node);
  };
  const rows = Array.from({ length: t + 1 }, (_, r) => row(...Array.from({ length: n }, (_, c) => drawBlock(r, c))));
  const lost = group.blocks.filter((block) => block.lost).length;
  const fate = group.unrecoverable.length > 0 ? `${group.unrecoverable.length} beyond repair` : `repair reads ${group.repairReads.length}`;
  const note = lost > 0 ? `${lost} lost, ${fate}` : size(group.blocks.reduce((sum, block) => sum + block.length, 0));
  return element("figure", {}, element("figcaption", {}, `Group ${group.id}: ${note}`), element("table", { className: "matrix" }, ...rows));
}

async function groupsWithIds(ids, from) {
  const gone = (error) => (error.status === 404 ? null : Promise.reject(error));
  const end = from + GROUPS_PER_PAGE;
  const groups = await Promise.all(ids.slice(from, end).map((id) => get(`groups/${id}`).catch(gone)));
  return { groups: groups.filter(Boolean), next: end < ids.length ? end : undefined };
}

async function showGroups(view = state.groups) {
  state.groups = view;
  const kind = view.kind !== "auto" ? view.kind : state.damaged.length > 0 ? "damaged" : "all";
  const from = view.from ?? 0;
  const page =
    kind === "all"
      ? await get("groups", { from, limit: GROUPS_PER_PAGE })
      : await groupsWithIds(kind === "damaged" ? state.damaged : view.ids, from);
  if (view !== state.groups) {
    return;
  }
  byId("groups-title").textContent = { all: "Groups", damaged: "Damaged groups, the worst first", object: `Groups of ${view.name}` }[kind];
  byId("show-damaged").ariaPressed = kind === "damaged";
  byId("show-all").ariaPressed = kind === "all";
  byId("more-groups").hidden = page.next === undefined;
  byId("more-groups").onclick = guarded(() => showGroups({ ...view, kind, from: page.next }));
  fill("groups", page.groups.length > 0 ? page.groups.map(drawGroup) : [element("p", { className: "muted" }, "None.")]);
}

async function showObject(bucket, name) {
  const layout = await get("objects/stat", { bucket, name });
  await showGroups({ kind: "object", name, ids: [...new Set(layout.blocks.map((block) => block.group))] });
  byId("groups-title").scrollIntoView({ block: "nearest" });
}

async function showObjects(place = state.place) {
  const moved = place !== state.place;
  state.place = place;
  const { bucket, prefix } = place;
  const go = (text, toBucket, toPrefix) => link(text, () => showObjects({ bucket: toBucket, prefix: toPrefix, after: "" }));
  const page = bucket === null ? await get("buckets") : await get("objects/level", place);
  if (place !== state.place) {
    return;
  }
  const parts = prefix.match(/[^/]*\//g) ?? [];
  const trail = parts.map((part, i) => go(part, bucket, parts.slice(0, i + 1).join("")));
  const rows = [
    ...(page.buckets ?? []).map((name) => row(cell(go(`${name}/`, name, "")), cell(""), cell(""))),
    ...(page.prefixes ?? []).map((name) => row(cell(go(name.slice(prefix.length), bucket, name)), cell(""), cell(""))),
    ...(page.objects ?? [])
      .filter((object) => object.name !== prefix)
      .map((object) =>
        row(
          cell(link(object.name.slice(prefix.length), () => showObject(bucket, object.name))),
          cell(size(object.size), "n"),
          cell(time(object.modified)),
        ),
      ),
  ];
  if (moved) {
    // Rows that look the same in another place lead elsewhere.
    fill("objects", []);
  }
  fill("trail", [go("buckets: ", null, ""), ...(bucket === null ? [] : [go(`${bucket}/`, bucket, ""), ...trail])]);
  fillRows("objects", rows, "Nothing here yet.");
  byId("more-objects").hidden = page.next === undefined;
  byId("more-objects").onclick = guarded(() => showObjects({ ...place, after: page.next }));
}

async function refresh() {
  await guarded(async () => {
    const [overview, { jobs }, { bookings }] = await Promise.all([get("overview"), get("jobs"), get("bookings")]);
    if (overview.survey) {
      showSurvey(overview.survey);
    }
    showThroughput(overview);
    const runningFirst = [...jobs.filter((job) => !job.ended), ...jobs.filter((job) => job.ended)];
    fillRows("jobs", runningFirst.slice(0, JOBS_SHOWN).map(jobRow), "None since the service started.");
    fillRows("bookings", bookings.map(bookingRow), "None.");
    await Promise.all([showGroups(), showObjects()]);
  })();
  setTimeout(refresh, REFRESH_MILLIS);
}

byId("show-damaged").onclick = guarded(() => showGroups({ kind: "damaged" }));
byId("show-all").onclick = guarded(() => showGroups({ kind: "all" }));
refresh();
