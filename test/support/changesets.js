// Changesets as a model: the XML for one, and the row that it must give, are made separately.
import fc from "fast-check";

export const TAG_COLUMNS = ["created_by", "source", "locale", "bot", "review_requested", "hashtags"];
export const SEEDED = { seed: 20261214 };

export const osm = (body, attributes = "") =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6"${attributes}>\n${body}\n</osm>\n`;

/** The shortest valid record, with `more` attributes and `children`. */
export function changeset(id, more = "", children = "", created = "2020-01-02T03:04:05Z") {
  return `<changeset id="${id}" created_at="${created}" ${more}${children ? `>${children}</changeset>` : "/>"}`;
}

/** A row of the default table. */
export function row(values) {
  const nulls = [
    "closed_at",
    "open",
    "uid",
    "min_lat",
    "min_lon",
    "max_lat",
    "max_lon",
    "num_changes",
    "comments_count",
    "tags",
  ];
  const tags = values.tags ?? {};
  return {
    ...Object.fromEntries(nulls.map((name) => [name, null])),
    ...Object.fromEntries(TAG_COLUMNS.map((name) => [name, tags[name] ?? null])),
    created_at: Date.UTC(2020, 0, 2, 3, 4, 5),
    ...values,
  };
}

export const iso = (millis) => new Date(millis).toISOString().replace(".000Z", "Z");

/** The row for one of the generator's changesets, in a dump made at the time `now`. */
export function generatedRow({ id, created, closed, user, box, changes, comments, tags }, now) {
  const [min_lat, min_lon, max_lat, max_lon] = box?.map((side) => Number(side.toFixed(7))) ?? [null, null, null, null];
  return row({
    ...{
      id,
      created_at: Math.floor(created) * 1000,
      closed_at: closed > now ? null : Math.floor(closed) * 1000,
      open: closed > now,
    },
    ...{ uid: user?.uid ?? null, min_lat, min_lon, max_lat, max_lon, num_changes: changes, comments_count: comments },
    tags: tags.length > 0 ? Object.fromEntries(tags) : null,
  });
}

const maybe = (arbitrary) => fc.option(arbitrary, { nil: null, freq: 4 });
const PIECES = [
  ..."ab =/>&<\"'\t\n\r\x7fé߿ࠀ道\ufffd🚲\u{10ffff}",
  "]]>",
  // Not first in a string, where DuckDB's client for Node would drop it.
  "a\ufeff",
  "<changeset ",
  "&amp;",
  "a longer stretch of plain text",
];
const text = fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 8 });
const time = fc
  .integer({ min: Date.UTC(2007, 0) / 1000, max: Date.UTC(2010, 0) / 1000 })
  .map((seconds) => seconds * 1000);
const coordinate = fc.oneof(
  fc.integer().map((units) => (units / 1e7).toFixed(7)),
  fc.double({ min: -180, max: 180, noNaN: true }).map(String),
  fc.stringMatching(/^-?\d{1,3}\.\d{1,16}$/),
);

const model = fc.record({
  gap: fc.integer({ min: 1, max: 1000 }),
  attributes: fc.record({
    created_at: time,
    closed_at: maybe(time),
    open: maybe(fc.boolean()),
    uid: maybe(fc.nat()),
    user: maybe(text),
    ...Object.fromEntries(["min_lat", "min_lon", "max_lat", "max_lon"].map((side) => [side, maybe(coordinate)])),
    num_changes: maybe(fc.nat()),
    comments_count: maybe(fc.nat(9)),
  }),
  tags: fc.array(fc.tuple(fc.oneof(fc.constantFrom(...TAG_COLUMNS, "__proto__", "sources"), text), text), {
    maxLength: 5,
  }),
  comments: fc.array(
    fc.record({ id: maybe(fc.nat()), date: maybe(time), uid: maybe(fc.nat()), user: maybe(text), text }),
    { maxLength: 2 },
  ),
  style: fc.record({
    quote: fc.constantFrom('"', '"', "'"),
    space: fc.constantFrom("\n ", "", "\r\n\t"),
    rotation: fc.nat(12),
    references: fc.constantFrom("named", "named", "decimal", "hexadecimal"),
    oddity: fc.constantFrom(
      "",
      "",
      "",
      "",
      "",
      "decoy before",
      "decoy within",
      "end tags",
      "cdata",
      "unknown attribute",
      "node",
    ),
  }),
});

const NAMED = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;" };
const DECOY = `<!-- ${changeset(0)} -->`;

function toXml({ attributes, tags, comments, style: { quote, space, rotation, references, oddity } }, id) {
  const reference = (character) =>
    references === "hexadecimal" ? `&#x${character.codePointAt(0).toString(16)};` : `&#${character.codePointAt(0)};`;
  const escaped = (value) =>
    references === "named"
      ? value.replace(/[&<>"'\t\n\r]/g, (each) => NAMED[each] ?? reference(each))
      : value.replace(/[^\w .:+-]/gu, reference);
  function list(values) {
    const pairs = Object.entries(values).filter(([, value]) => value !== null);
    pairs.push(...pairs.splice(0, rotation % (pairs.length || 1)));
    return pairs
      .map(
        ([name, value]) => ` ${name}=${quote}${escaped(/_at$|date/.test(name) ? iso(value) : String(value))}${quote}`,
      )
      .join("");
  }
  const content = (value) => (oddity === "cdata" && !/]]>|\r/.test(value) ? `<![CDATA[${value}]]>` : escaped(value));
  const discussion = comments.map(
    ({ text, ...rest }) => `<comment${list(rest)}>${space}<text>${content(text)}</text>${space}</comment>`,
  );
  const children = [
    ...tags.map(([k, v]) => `<tag${list({ k, v })}${oddity === "end tags" ? "></tag>" : "/>"}`),
    ...(oddity === "decoy within" ? [DECOY] : []),
    ...(comments.length > 0 ? ["<discussion>", ...discussion, "</discussion>"] : []),
  ];
  const before =
    { "decoy before": DECOY, node: '<node id="1" lat="1" lon="2"><tag k="a" v="b"/></node>' }[oddity] ?? "";
  const start = `${before}<changeset${list({ id, ...attributes, color: oddity === "unknown attribute" ? "red" : null })}`;
  return children.length > 0
    ? `${start}>${space}${children.join(space)}${space}</changeset>${space}`
    : `${start}/>${space}`;
}

function toRow({ attributes, tags, comments }, id) {
  const values = Object.entries(attributes).map(([name, value]) => [
    name,
    /^m.._l/.test(name) && value !== null ? Number(value) : value,
  ]);
  const discussion = comments.length > 0 ? comments.map((comment) => ({ ...comment })) : null;
  return row({
    id,
    ...Object.fromEntries(values),
    tags: tags.length > 0 ? Object.fromEntries(tags) : null,
    discussion,
  });
}

/** A document in every style that XML allows, and its rows with `--keep-user --discussions`. */
export function documents(maxLength = 30) {
  return fc.array(model, { minLength: 1, maxLength, size: "max" }).map((models) => {
    const ids = models.map((_, index) => models.slice(0, index + 1).reduce((sum, { gap }) => sum + gap, 0));
    return {
      xml: osm(models.map((each, index) => toXml(each, ids[index])).join("")),
      rows: models.map((each, index) => toRow(each, ids[index])),
    };
  });
}
