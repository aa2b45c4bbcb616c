// Writes given rows as PBF, choosing at random among all the ways in which protocol buffers may spell them.
import { deflateSync } from "node:zlib";
import { zstd } from "../../dist/formats/compression/zstd.js";

const TYPES = ["node", "way", "relation"];

function varint(number) {
  const bytes = [];
  let rest = BigInt.asUintN(64, BigInt(number));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Buffer.from([...bytes, Number(rest)]);
}

const zigzag = (number) => (BigInt.asIntN(64, BigInt(number)) << 1n) ^ (BigInt.asIntN(64, BigInt(number)) >> 63n);
const differences = (values) => values.map((value, index) => zigzag(BigInt(value) - BigInt(values[index - 1] ?? 0)));
export const numberField = (field, value) => Buffer.concat([varint(field << 3), varint(value)]);
export const bytesField = (field, bytes) =>
  Buffer.concat([varint((field << 3) | 2), varint(Buffer.byteLength(bytes)), Buffer.from(bytes)]);

const UNKNOWN_FIELDS = [
  numberField(40, -1),
  bytesField(41, "later"),
  Buffer.concat([varint((42 << 3) | 1), Buffer.alloc(8, 255)]),
  Buffer.concat([varint((43 << 3) | 5), Buffer.alloc(4, 255)]),
  Buffer.concat([varint((44 << 3) | 3), numberField(1, 5), varint((44 << 3) | 4)]),
];

/** LZ4 without copies. */
function lz4(data) {
  if (data.length < 15) return Buffer.concat([Buffer.of(data.length << 4), data]);
  const more = data.length - 15;
  return Buffer.concat([Buffer.of(0xf0), Buffer.alloc(Math.floor(more / 255), 255), Buffer.of(more % 255), data]);
}

const CODECS = [
  [1, (data) => data],
  [3, deflateSync],
  [6, lz4],
  [7, zstd.compress],
];

/** A "lane" is the fields of one number, which must keep their order. Lanes may be mixed in any way. */
export class Speller {
  constructor(random, { isRaw } = {}) {
    this.codecs = isRaw ? CODECS.slice(0, 1) : CODECS;
    this.random = random;
  }

  blob(type, data) {
    const [field, compress] = this.random.any(this.codecs);
    const size = this.random.chance(0.8) ? [numberField(2, data.length)] : [];
    const body = this.message(size, [bytesField(field, compress(data))]);
    const header = this.message([bytesField(1, type)], [numberField(3, body.length)]);
    return Buffer.concat([Buffer.of(0, 0, 0, header.length), header, body]);
  }

  header() {
    return this.blob("OSMHeader", this.message([bytesField(4, "OsmSchema-V0.6"), bytesField(4, "DenseNodes")]));
  }

  /** @param elements rows of the table, each with its `type` and with all metadata */
  block(elements) {
    this.strings = [""];
    const groups = TYPES.map((type) => {
      const some = elements.filter((element) => element.type === type);
      const isDense = type === "node" && this.random.chance(0.7);
      return bytesField(2, this.message(isDense ? this.dense(some) : some.map((element) => this.single(element))));
    });
    const table = this.nested(
      1,
      this.strings.map((text) => bytesField(1, text)),
    );
    return this.blob("OSMData", this.message(table, groups));
  }

  dense(nodes) {
    const sums = (field, numberOf) => this.list(field, differences(nodes.map(numberOf)));
    const info = this.nested(
      5,
      this.list(
        1,
        nodes.map(({ version }) => version),
      ),
      sums(2, ({ timestamp }) => timestamp / 1000),
      sums(3, ({ changeset }) => changeset),
      sums(4, ({ uid }) => uid),
      sums(5, ({ user }) => this.indexOf(user)),
    );
    const tags = nodes.flatMap((node) => [...this.indexesOf(Object.entries(node.tags).flat()), 0]);
    const [lats, lons] = [sums(8, ({ lat }) => Math.round(lat * 1e7)), sums(9, ({ lon }) => Math.round(lon * 1e7))];
    return this.nested(
      2,
      sums(1, ({ id }) => id),
      info,
      lats,
      lons,
      this.list(10, tags),
    );
  }

  single({ type, id, tags, lat, lon, nds, members, version, timestamp, changeset, uid, user }) {
    const info = [version, timestamp / 1000, changeset, uid, this.indexOf(user)];
    const lanes = [
      [numberField(1, type === "node" ? zigzag(id) : id)],
      this.list(2, this.indexesOf(Object.keys(tags))),
      this.list(3, this.indexesOf(Object.values(tags))),
      this.nested(4, ...info.map((value, index) => [numberField(index + 1, value)])),
    ];
    if (type === "node") {
      const place = [lat, lon].map((degrees, index) => [numberField(8 + index, zigzag(Math.round(degrees * 1e7)))]);
      return bytesField(1, this.message(...lanes, ...place));
    }
    if (type === "way")
      return bytesField(3, this.message(...lanes, this.list(8, differences(nds.map(({ ref }) => ref)))));
    const types = members.map((member) => TYPES.indexOf(member.type));
    const roles = this.list(8, this.indexesOf(members.map(({ role }) => role)));
    const refs = this.list(9, differences(members.map(({ ref }) => ref)));
    return bytesField(4, this.message(...lanes, roles, refs, this.list(10, types)));
  }

  /** A string may be listed more than once. */
  indexOf(text) {
    const found = this.strings.indexOf(text, 1);
    return found > 0 && this.random.chance(0.8) ? found : this.strings.push(text) - 1;
  }

  indexesOf(texts) {
    return texts.map((text) => this.indexOf(text));
  }

  list(field, numbers) {
    return this.cut(numbers).flatMap((run) =>
      this.random.chance(0.3)
        ? run.map((number) => numberField(field, number))
        : [bytesField(field, Buffer.concat(run.map(varint)))],
    );
  }

  /** A message that is not repeated may come in parts, which are merged. */
  nested(field, ...lanes) {
    return this.cut(this.mix(lanes)).map((fields) => bytesField(field, Buffer.concat(fields)));
  }

  message(...lanes) {
    return Buffer.concat(this.mix(lanes));
  }

  mix(lanes) {
    let left = [...lanes, this.random.chance(0.3) ? [this.random.any(UNKNOWN_FIELDS)] : []].map((lane) => [...lane]);
    const fields = [];
    for (left = left.filter(isFilled); left.length > 0; left = left.filter(isFilled))
      fields.push(this.random.any(left).shift());
    return fields;
  }

  /** In one piece or several, of which some may be empty. */
  cut(items) {
    if (this.random.chance(0.5)) return [items];
    const at = this.random.below(items.length + 1);
    return [items.slice(0, at), ...this.cut(items.slice(at))];
  }
}

const isFilled = (lane) => lane.length > 0;
