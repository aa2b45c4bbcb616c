// A chart over time, as SVG. Colours are CSS variables, so that one drawing serves light and dark.
import * as Plot from "@observablehq/plot";
// The same library in one file, which loads ten times faster.
import { parseHTML } from "linkedom/worker";
import type { Period, Timeline } from "../types.js";
import { Markup, type Series } from "./html.js";
import { compact, shortPeriod } from "./words.js";

/** Narrow enough that its text can still be read when a phone shrinks it. */
const WIDTH = 460;
const MOST_TICKS = 6;
const TICK_STEPS = {
  hour: [1, 2, 3, 4, 6, 12, 24, 48, 72, 168],
  day: [1, 2, 7, 14, 21, 35, 70, 140],
  week: [1, 2, 4, 8, 13, 26, 52, 104, 156],
  month: [1, 2, 3, 6, 12, 24, 36, 48, 60, 120],
  year: [1, 2, 5, 10, 20, 50, 100],
};

const { document } = parseHTML("<html></html>");

export interface Layer extends Series {
  valueIn(period: Period): number;
}

function draw(description: string, options: Plot.PlotOptions): Markup {
  const svg = Plot.plot({ document, width: WIDTH, ariaLabel: description, ...options });
  // The page's style sheet does this job, for all charts at once.
  svg.querySelector("style").remove();
  svg.setAttribute("role", "img");
  // Plot writes 17 digits, which would be most of a page with many bars.
  for (const bar of svg.querySelectorAll("rect"))
    for (const name of ["x", "y", "width", "height"]) bar.setAttribute(name, Number(bar.getAttribute(name)).toFixed(2));
  return new Markup(svg.outerHTML);
}

/** A bar for each period, of stacked layers. Those of periods that are not complete are faint. */
export function overTime(
  description: string,
  { period: unit, periods }: Timeline,
  layers: Layer[],
  axes: { x: string; y: string; isShare?: boolean },
): Markup {
  const tops = periods.map(() => 0);
  const gap = periods.length > 100 ? 0 : 0.1;
  const bars = layers.flatMap(({ valueIn, colour }) =>
    [true, false].map((isComplete) => {
      const parts = periods.flatMap((period, index) => {
        if (period.complete !== isComplete || valueIn(period) <= 0) return [];
        tops[index] += valueIn(period);
        return [{ x1: index - 0.5 + gap, x2: index + 0.5 - gap, y1: tops[index] - valueIn(period), y2: tops[index] }];
      });
      return Plot.rect(parts, {
        ...{ x1: "x1", x2: "x2", y1: "y1", y2: "y2" },
        fill: colour,
        fillOpacity: isComplete ? 1 : 0.4,
        // Bars that touch would have seams if they were smoothed, and thin gaps would be uneven if they were not.
        shapeRendering: gap === 0 ? "crispEdges" : "auto",
      });
    }),
  );
  const highest = axes.isShare ? 1 : Math.max(1, ...tops);
  const yTicks = axes.isShare ? 4 : Math.min(4, highest);
  const xTicks = ticksOf(periods, unit === "century" ? "year" : unit);
  return draw(description, {
    ...{ height: 270, marginTop: 30, marginRight: 24, marginBottom: 44, marginLeft: 54 },
    x: { domain: [-0.5, periods.length - 0.5] },
    y: { domain: [0, highest], nice: yTicks },
    marks: [
      Plot.gridY({ ticks: yTicks, strokeOpacity: 0.12 }),
      Plot.axisY({
        ticks: yTicks,
        tickSize: 0,
        tickFormat: axes.isShare ? "%" : compact,
        label: axes.y,
        labelArrow: "none",
      }),
      Plot.axisX([...xTicks.keys()], {
        text: (index: number) => xTicks.get(index),
        tickSize: 4,
        label: axes.x,
        labelAnchor: "center",
        labelArrow: "none",
      }),
      bars,
      Plot.ruleY([0], { strokeOpacity: 0.5 }),
    ],
  });
}

/** Labels by the index of their period, at round hours, months and years. */
function ticksOf(periods: Period[], unit: keyof typeof TICK_STEPS): Map<number, string> {
  const [year, month] = periods[0].start.split("-").map(Number);
  // A label such as "Mar 2026" needs more room than the others.
  const mostTicks = (step: number): number =>
    (unit === "month" ? step < 12 : unit === "week" && periods.length > 53) ? MOST_TICKS - 2 : MOST_TICKS;
  const step = TICK_STEPS[unit].find((each) => periods.length <= each * mostTicks(each)) ?? periods.length;
  const offset = { hour: 0, day: 0, week: 0, month: year * 12 + month - 1, year }[unit];
  // The clocks may skip or repeat an hour, so an hour's place does not tell its time.
  const isRound = (start: string, index: number): boolean =>
    unit === "hour" && step <= 24 ? Number(start.slice(11, 13)) % step === 0 : (offset + index) % step === 0;
  function labelOf(start: string): string {
    if (unit === "hour")
      return step > 24 || start.includes("T00:") ? shortPeriod(start.slice(0, 10)) : start.slice(11, 16);
    if (unit === "week" && periods.length > 53) return shortPeriod(start.slice(0, 7));
    return unit === "month" && step >= 12 ? start.slice(0, 4) : shortPeriod(start);
  }
  return new Map(periods.flatMap(({ start }, index) => (isRound(start, index) ? [[index, labelOf(start)]] : [])));
}
