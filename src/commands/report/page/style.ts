// The series have Okabe and Ito's colours, and the map's shades differ in lightness: both suit the colour-blind.
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f4f5f7; --card: #fff; --edge: #dfe3e8; --text: #1a2129; --muted: #566270;
  --blue: #0072b2; --orange: #e69f00; --green: #009e73; --pink: #cc79a7; --sky: #56b4e9; --red: #d55e00; --grey: #c3c9d0;
  --sea: #dce9f3; --land: #f8f7f3; --border: #7f8b98;
  --shade-1: #fdc76c; --shade-2: #f58b3c; --shade-3: #d6453d; --shade-4: #8f1f63; --shade-5: #35104f;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #0f1318; --card: #191f27; --edge: #2b343f; --text: #e8ecf0; --muted: #a0acb9;
    --blue: #2c8ad0; --sky: #9ad4f5; --grey: #4d5763;
    --sea: #10161d; --land: #28313c; --border: #7d8a99;
    --shade-1: #8a3c96; --shade-2: #cc4778; --shade-3: #f2784b; --shade-4: #fdb93f; --shade-5: #fcf8b0;
  }
}
* { box-sizing: border-box; }
body {
  max-width: 1100px; margin: 0 auto; padding: clamp(12px, 3vw, 32px);
  background: var(--page); color: var(--text); font: 16px/1.45 system-ui, sans-serif; overflow-wrap: anywhere;
}
h1 { margin: 12px 0 4px; font-size: clamp(1.6rem, 5vw, 2.3rem); line-height: 1.15; letter-spacing: -.02em; }
h2 { margin: 0; font-size: 1.1rem; }
header { margin-bottom: 24px; }
a { color: var(--blue); }
header p { margin: 0; color: var(--muted); font-size: 1.1rem; }
section, .totals div, .empty {
  min-width: 0; padding: clamp(12px, 2vw, 20px); border: 1px solid var(--edge); border-radius: 10px; background: var(--card);
}
.totals, .cards { gap: clamp(10px, 2vw, 16px); }
.totals { display: flex; flex-wrap: wrap; margin: 0 0 clamp(10px, 2vw, 16px); }
.totals div { flex: 1 1 140px; min-width: auto; }
.totals dt { color: var(--muted); font-size: .9rem; }
.totals dd { margin: 0; font-size: clamp(1rem, 2.4vw, 1.7rem); font-weight: 700; white-space: nowrap; }
.totals dd + dd { color: var(--muted); font-size: .875rem; font-weight: 400; white-space: normal; }
.totals b { color: var(--text); }
.basis { margin: -4px 2px clamp(10px, 2vw, 16px); }
.cards { display: grid; grid-template-columns: 1fr 1fr; }
section { display: flex; flex-direction: column; break-inside: avoid; }
.note { margin: 2px 0 8px; color: var(--muted); font-size: .875rem; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 14px; margin: 0 0 8px; padding: 0; list-style: none; font-size: .875rem; }
.legend i { display: inline-block; width: .8em; height: .8em; margin-right: .4em; border-radius: 2px; print-color-adjust: exact; }
svg { display: block; width: 100%; height: auto; margin-bottom: 6px; color: var(--muted); font: 13px system-ui, sans-serif; }
.notice { margin: 0 0 clamp(10px, 2vw, 16px); padding: 4px 12px; border-left: 4px solid var(--orange); }
.wide { margin-bottom: -6px; }
#top-mappers { container-type: inline-size; }
#map, #top-mappers, .wide { grid-column: 1 / -1; }
#map svg { border: 1px solid var(--edge); border-radius: 6px; background: var(--sea); }
#map text { fill: var(--muted); stroke: var(--sea); stroke-width: .2em; stroke-linejoin: round; paint-order: stroke; }
.borders, .lines { fill: none; stroke: var(--border); stroke-width: .5; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
.area { fill: none; stroke: var(--blue); stroke-width: 1.75; stroke-linejoin: round; stroke-linecap: round; vector-effect: non-scaling-stroke; }
.scale { fill: none; stroke: var(--text); stroke-width: 1.5; vector-effect: non-scaling-stroke; }
.land { fill: var(--land); }
.lines { stroke-opacity: .35; }
details { margin-top: auto; font-size: .875rem; }
summary { padding-top: 4px; color: var(--muted); cursor: pointer; }
.table { max-height: 320px; margin-top: 8px; overflow: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 4px 8px; border-bottom: 1px solid var(--edge); text-align: right; white-space: nowrap; }
th:first-child { padding-left: 0; text-align: left; }
tbody th { font-weight: 400; }
thead th { position: sticky; top: 0; background: var(--card); }
.rankings { margin-top: clamp(10px, 2vw, 16px); columns: 2; column-gap: clamp(10px, 2vw, 16px); }
.rankings section { margin-bottom: clamp(10px, 2vw, 16px); container-type: inline-size; }
.ranking { font-size: .875rem; }
.ranking th, .ranking td { padding: 5px 0 5px 12px; vertical-align: top; }
.ranking thead th { position: static; color: var(--muted); font-weight: 400; }
.ranking th:first-child { width: 100%; padding-left: 0; white-space: normal; overflow-wrap: anywhere; }
.ranking tbody tr:last-child > * { border-bottom: 0; }
.ranking i { display: block; min-width: 2px; height: 5px; margin: 2px 0; border-radius: 2px; background: var(--blue); print-color-adjust: exact; }
@container (max-width: 400px) {
  .ranking tr { display: flex; flex-wrap: wrap; border-bottom: 1px solid var(--edge); }
  .ranking th, .ranking td { flex: 1 1 1px; min-width: 0; padding: 0 0 5px; border: 0; }
  .ranking tbody th { flex-basis: 100%; padding: 5px 0 0; }
  .ranking thead th:first-child { position: absolute; width: 1px; clip-path: inset(50%); white-space: nowrap; }
  .ranking tr > :nth-child(2) { text-align: left; }
}
footer { margin: 28px 0 12px; font-size: .875rem; }
footer dl { display: grid; grid-template-columns: max-content 1fr; gap: 4px 20px; }
footer dt { color: var(--muted); }
footer dd { margin: 0; }
@media (max-width: 760px) {
  .totals dd { font-size: clamp(1rem, 4.6vw, 1.7rem); }
  .cards { grid-template-columns: 1fr; }
  .rankings { columns: 1; }
  #map svg { font-size: 18px; }
}
@media (max-width: 480px) {
  svg { font-size: 15px; }
  #map svg { font-size: 28px; }
  footer dl { display: block; }
  footer dd { margin-bottom: 8px; }
}
`;
