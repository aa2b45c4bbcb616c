// ORC files that no real writer would write. It uses the format's plainest encodings; the fixtures have the others.
import { deflateRawSync } from "node:zlib";
import { chunksOf } from "../../dist/base/chunks.js";

const KINDS =
  "boolean tinyint smallint int bigint float double string binary timestamp array map struct uniontype decimal date varchar char instant";
const STREAMS = { PRESENT: 0, DATA: 1, LENGTH: 2, DICTIONARY_DATA: 3, SECONDARY: 5 };
const START_OF_2015 = Date.UTC(2015, 0) / 1000;

// A type is a kind's name, `[element]`, `{ name: type }`, or "map", which is of strings.
const PLACE = { min_lat: "decimal", max_lat: "decimal", min_lon: "decimal", max_lon: "decimal" };
export const CHANGESETS = {
  ...{ id: "bigint", tags: "map", created_at: "timestamp", open: "boolean", closed_at: "timestamp" },
  ...{ comments_count: "bigint", ...PLACE, num_changes: "bigint", uid: "bigint", user: "string" },
};
export const PLANET = {
  ...{ id: "bigint", type: "string", tags: "map", lat: "decimal", lon: "decimal", nds: [{ ref: "bigint" }] },
  ...{ members: [{ type: "string", ref: "bigint", role: "string" }], changeset: "bigint", timestamp: "timestamp" },
  ...{ uid: "bigint", user: "string", version: "bigint", visible: "boolean" },
};

function varint(value) {
  const bytes = [];
  let rest = BigInt(value);
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return [...bytes, Number(rest)];
}

const zigzag = (value) => varint(value < 0 ? -2n * BigInt(value) - 1n : 2n * BigInt(value));

function literals(values, encode) {
  const bytes = [];
  for (let at = 0; at < values.length; at += 128) {
    const run = values.slice(at, at + 128);
    bytes.push(256 - run.length, ...run.flatMap((value) => encode(value)));
  }
  return Buffer.from(bytes);
}

export const unsigned = (values) => literals(values, varint);
export const signed = (values) => literals(values, zigzag);

function booleans(values) {
  const bytes = Buffer.alloc(Math.ceil(values.length / 8));
  for (const [index, value] of values.entries()) bytes[index >> 3] |= value << (7 - (index & 7));
  return literals([...bytes], (byte) => byte);
}

/** From an object of values by field number. An array repeats the field. */
function message(fields) {
  const parts = Object.entries(fields).flatMap(([field, values]) =>
    [values ?? []].flat().flatMap((value) => {
      if (typeof value === "number") return Buffer.from([...varint(field * 8), ...varint(value)]);
      const bytes = typeof value === "string" ? Buffer.from(value) : message(value);
      return [Buffer.from([...varint(field * 8 + 2), ...varint(bytes.length)]), bytes];
    }),
  );
  return Buffer.concat(parts);
}

/** The columns in the order of their numbers, each with its values that are not null. */
function columnsOf(type, all, path, columns = []) {
  const values = all.filter((value) => value !== null && value !== undefined);
  const kind = typeof type === "string" ? type : Array.isArray(type) ? "array" : "struct";
  const column = { kind, path, all, values, subtypes: [], names: kind === "struct" ? Object.keys(type) : [] };
  columns.push(column);
  function addChild(inner, innerValues, name) {
    column.subtypes.push(columns.length);
    columnsOf(inner, innerValues, [path, name].filter(Boolean).join("."), columns);
  }
  if (kind === "array") addChild(type[0], values.flat(), "item");
  if (kind === "map") {
    column.values = values.map((map) => (Array.isArray(map) ? map : Object.entries(map)));
    for (const [side, name] of ["key", "value"].entries())
      addChild(
        "string",
        column.values.flat().map((pair) => pair[side]),
        name,
      );
  }
  for (const name of column.names)
    addChild(
      type[name],
      values.map((row) => row[name.toLowerCase()]),
      name,
    );
  return columns;
}

function stringStreams(values, isDictionary) {
  const entries = isDictionary ? [...new Set(values)] : values;
  const texts = entries.map((text) => Buffer.from(text));
  const [LENGTH, bytes] = [unsigned(texts.map(({ length }) => length)), Buffer.concat(texts)];
  if (!isDictionary) return { DATA: bytes, LENGTH };
  return { DATA: unsigned(values.map((value) => entries.indexOf(value))), LENGTH, DICTIONARY_DATA: bytes };
}

/** A decimal is given as its text, a date as days, and a time as milliseconds after the start of 1970 in UTC. */
function streamsOf({ kind, values }, isDictionary) {
  switch (kind) {
    case "struct":
      return {};
    case "array":
    case "map":
      return { LENGTH: unsigned(values.map(({ length }) => length)) };
    case "boolean":
      return { DATA: booleans(values) };
    case "tinyint":
      return { DATA: literals(values, (value) => value & 255) };
    case "float":
    case "double":
      return { DATA: Buffer.from((kind === "float" ? Float32Array : Float64Array).from(values).buffer) };
    case "decimal":
      return {
        DATA: Buffer.from(values.flatMap((text) => zigzag(BigInt(String(text).replace(".", ""))))),
        SECONDARY: signed(values.map((text) => String(text).split(".")[1]?.length ?? 0)),
      };
    case "timestamp":
    case "instant":
      return {
        DATA: signed(values.map((millis) => Math.trunc(millis / 1000) - START_OF_2015)),
        SECONDARY: unsigned(values.map((millis) => (((millis % 1000) + 1000) % 1000) * 8 + 5)),
      };
    default:
      return /int|date/.test(kind) ? { DATA: signed(values) } : stringStreams(values, isDictionary);
  }
}

function deflated(bytes, chunkBytes) {
  const chunks = [...chunksOf(bytes, chunkBytes)].flatMap((chunk) => {
    const packed = deflateRawSync(chunk);
    const [body, isOriginal] = packed.length < chunk.length ? [packed, 0] : [chunk, 1];
    const header = Buffer.alloc(3);
    header.writeUIntLE(body.length * 2 + isOriginal, 0, 3);
    return [header, body];
  });
  return Buffer.concat(chunks);
}

/**
 * With `chunkBytes` it is compressed. `streams` replaces some, by names such as "tags.key LENGTH". `encoding`, `stripeFooter`,
 * `footer` and `postscript` replace fields of those messages. The result has `places`: each stream's name and range.
 */
export function orc(schema, rows, options = {}) {
  const { stripeRows = rows.length, chunkBytes, dictionary = false, scale = 7, streams: replaced = {} } = options;
  const pack = (bytes) => (chunkBytes ? deflated(bytes, chunkBytes) : bytes);
  const [parts, stripes, places] = [[Buffer.from("ORC")], [], []];
  let size = 3;
  function append(bytes) {
    parts.push(bytes);
    size += bytes.length;
    return bytes.length;
  }
  for (let at = 0; at < rows.length; at += stripeRows) {
    const [offset, streams, encodings, some] = [size, [], [], rows.slice(at, at + stripeRows)];
    for (const [id, column] of columnsOf(schema, some, "").entries()) {
      const isStored = column.all.map((value) => value !== null && value !== undefined);
      const own = {
        ...(isStored.includes(false) && { PRESENT: booleans(isStored) }),
        ...streamsOf(column, dictionary),
      };
      for (const [kind, bytes] of Object.entries(own)) {
        const [name, start] = [`${column.path} ${kind}`, size];
        streams.push({ 1: STREAMS[kind], 2: id, 3: append(pack(replaced[name] ?? bytes)) });
        places.push({ name, stripe: stripes.length, start, end: size });
      }
      encodings.push(own.DICTIONARY_DATA ? { 1: 1, 2: new Set(column.values).size, ...options.encoding } : { 1: 0 });
    }
    const footer = pack(message({ 1: streams, 2: encodings, 3: options.zone, ...options.stripeFooter }));
    stripes.push({ 1: offset, 2: 0, 3: size - offset, 4: append(footer), 5: some.length });
  }
  const types = columnsOf(schema, [], "").map(({ kind, subtypes, names }) => ({
    ...{ 1: KINDS.split(" ").indexOf(kind), 2: subtypes, 3: names },
    ...(kind === "decimal" && { 5: 38, 6: scale }),
  }));
  const footerLength = append(
    pack(message({ 1: 3, 2: size, 3: stripes, 4: types, 6: rows.length, ...options.footer })),
  );
  const postscript = { 1: footerLength, 2: chunkBytes ? 1 : 0, 3: chunkBytes, 4: [0, 11], 8000: "ORC" };
  append(Buffer.from([append(message({ ...postscript, ...options.postscript }))]));
  return Object.assign(Buffer.concat(parts), { places });
}
