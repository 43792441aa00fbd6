// The two pictures that change while a run goes on: throughput over time, and the strip.

import { duration, html, rounded, svg } from "./elements.js";

const KINDS = ["explored", "pruned", "merged", "leased", "open"];
// Workers report in bursts, so a rate is taken over a few samples.
const RATE_SAMPLES = 4;

// From [seconds, states explored] to [seconds, states per second].
export function rates(history) {
  return history.slice(1).map(([seconds, explored], place) => {
    const [then, before] = history[Math.max(0, place + 1 - RATE_SAMPLES)];
    return [seconds, Math.max(0, explored - before) / (seconds - then)];
  });
}

function ceiling(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.5, 2, 3, 4, 6, 8, 10].find((step) => step * power >= value);
}

export function chart(points, width) {
  const [left, right, top, bottom] = [44, width - 6, 8, 128];
  const [start, end] = [points[0][0], points.at(-1)[0]];
  const most = ceiling(Math.max(2, ...points.map(([, rate]) => rate)));
  const x = (seconds) => left + ((seconds - start) / (end - start)) * (right - left);
  const y = (rate) => bottom - (rate / most) * (bottom - top);
  const line = points.map(([seconds, rate]) => `${x(seconds).toFixed(1)},${y(rate).toFixed(1)}`).join(" ");
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${bottom + 20}`, role: "img", "aria-label": "States explored per second, over time" },
    ...[0, most / 2, most].flatMap((rate) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(rate), y2: y(rate) }),
      svg("text", { x: left - 8, y: y(rate) + 4, "text-anchor": "end" }, rounded(rate)),
    ]),
    svg("polygon", { class: "area", points: `${left},${bottom} ${line} ${right},${bottom}` }),
    svg("polyline", { class: "curve", points: line }),
    svg("text", { x: left, y: bottom + 17 }, duration(start)),
    svg("text", { x: right, y: bottom + 17, "text-anchor": "end" }, duration(end)),
  );
}

export function strip(spans) {
  const [wide, thin] = [[], []];
  let x = 0;
  for (const { kind, share } of spans) {
    // A lease is often one trace in billions; it is drawn on top, and wide enough to see.
    const width = Math.max(share * 1000, kind === "leased" ? 4 : 0);
    const range = svg("rect", { class: kind, x: Math.min(x, 1000 - width), width, height: 1 });
    (kind === "leased" ? thin : wide).push(range);
    x += share * 1000;
  }
  const frame = { viewBox: "0 0 1000 1", preserveAspectRatio: "none", role: "img", "aria-label": "Ranges, by kind" };
  return svg("svg", frame, ...wide, ...thin);
}

function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return share > 0.999 && share < 1 - 1e-12 ? ">99.9%" : `${(share * 100).toFixed(1)}%`;
}

export function legend(spans) {
  return KINDS.flatMap((kind) => {
    const own = spans.filter((span) => span.kind === kind);
    const share = percent(own.reduce((sum, span) => sum + span.share, 0));
    return own.length ? [html("li", {}, html("i", { class: kind }), kind, html("span", { class: "faint" }, share))] : [];
  });
}
