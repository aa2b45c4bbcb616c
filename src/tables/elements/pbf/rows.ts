// Elements, gathered into the columns that are wanted.
import { NumberBuilder, StringBuilder } from "../../../columns/builders.js";
import { type Batch, type Column, column, type Field } from "../../../columns/types.js";
import type { StringTable } from "../../../formats/pbf/string-table.js";
import { MAX_RECORD_BYTES, tooLarge } from "../../../formats/xml/limits.js";
import { ELEMENT_TYPES } from "../options.js";

const TYPE_NAMES = ELEMENT_TYPES.map((name) => Buffer.from(name));

/** One element's plain values, with NaN for those that it lacks. A decoder fills the same one again and again. */
export class Element {
  id = Number.NaN;
  /** In ten-millionths of a degree. */
  lat = Number.NaN;
  lon = Number.NaN;
  version = Number.NaN;
  timestamp = Number.NaN;
  changeset = Number.NaN;
  uid = Number.NaN;
  /** An index into the block's strings. */
  user = Number.NaN;
  isVisible = true;

  clear(): void {
    this.id = this.lat = this.lon = this.version = this.timestamp = this.changeset = this.uid = this.user = Number.NaN;
    this.isVisible = true;
  }
}

/** Add an element's tags, nodes and members, then the element. */
export class ElementRows {
  readonly wants: Record<"tags" | "nds" | "members" | "metadata" | "user" | "location" | "geometry", boolean>;
  /** What a geometry is made from. The way's own locations are NaN where the file has none. */
  readonly ids = new NumberBuilder();
  readonly lats = new NumberBuilder();
  readonly lons = new NumberBuilder();
  readonly refs = new NumberBuilder();
  readonly refEnds = new NumberBuilder();
  readonly refLats = new NumberBuilder();
  readonly refLons = new NumberBuilder();
  /** How many elements had a tag key twice. */
  repeatedKeys = 0;
  /** About how much memory the rows take. */
  bytes = 0;

  private readonly numbers = {
    version: new NumberBuilder(),
    timestamp: new NumberBuilder(),
    changeset: new NumberBuilder(),
    uid: new NumberBuilder(),
    visible: new NumberBuilder(),
  };
  private readonly users = new StringBuilder();
  private readonly tags = { ends: new NumberBuilder(), keys: new StringBuilder(), values: new StringBuilder() };
  private readonly members = {
    ends: new NumberBuilder(),
    types: new StringBuilder(),
    refs: new NumberBuilder(),
    roles: new StringBuilder(),
  };
  private elementStart = 0;
  /** For each key's number, the element that last had it, and where among that element's tags. */
  private readonly keySeenIn: number[] = [];
  private readonly keySeenAt: number[] = [];
  private serial = 0;

  constructor(
    readonly fields: readonly Field[],
    geometry: boolean,
  ) {
    const has = (...names: string[]): boolean => fields.some(({ name }) => names.includes(name));
    const [tags, members, user] = [has("tags"), has("members"), has("user")];
    const metadata = has("version", "timestamp", "changeset", "uid", "user", "visible");
    this.wants = {
      tags,
      members,
      user,
      geometry,
      metadata,
      nds: has("nds", "geometry"),
      location: has("lat", "lon", "geometry"),
    };
  }

  get rows(): number {
    return this.ids.length;
  }

  /** `pairs` holds the indexes of keys and values in turn. Of a repeated key the last wins, as Spark refuses such maps. */
  addTags(strings: StringTable, pairs: NumberBuilder): void {
    const { keySeenIn, keySeenAt, tags } = this;
    const { values, length } = pairs;
    const serial = ++this.serial;
    let isRepeated = false;
    for (let at = 0; at < length; at += 2) {
      const key = strings.keyNumber(values[at]);
      isRepeated ||= keySeenIn[key] === serial;
      keySeenIn[key] = serial;
      keySeenAt[key] = at;
    }
    if (isRepeated) this.repeatedKeys++;
    for (let at = 0; at < length; at += 2) {
      if (isRepeated && keySeenAt[strings.keyNumber(values[at])] !== at) continue;
      this.grow(16 + strings.copyTo(tags.keys, values[at]) + strings.copyTo(tags.values, values[at + 1]));
    }
  }

  addRef(ref: number, lat: number, lon: number): void {
    this.refs.add(ref);
    if (this.wants.geometry) {
      this.refLats.add(lat);
      this.refLons.add(lon);
    }
    this.grow(this.wants.geometry ? 40 : 8);
  }

  addMember(strings: StringTable, type: number, ref: number, role: number): void {
    this.members.types.add(TYPE_NAMES[type], 0, TYPE_NAMES[type].length);
    this.members.refs.add(ref);
    this.grow(32 + strings.copyTo(this.members.roles, role));
  }

  addElement(strings: StringTable, element: Element): void {
    const { wants, numbers } = this;
    this.ids.add(element.id);
    this.tags.ends.add(this.tags.keys.length);
    this.refEnds.add(this.refs.length);
    this.members.ends.add(this.members.refs.length);
    if (wants.location) {
      this.lats.add(element.lat / 1e7);
      this.lons.add(element.lon / 1e7);
    }
    if (wants.metadata) {
      numbers.version.add(element.version);
      numbers.timestamp.add(element.timestamp);
      numbers.changeset.add(element.changeset);
      numbers.uid.add(element.uid);
      numbers.visible.add(element.isVisible ? 1 : 0);
    }
    if (wants.user && Number.isNaN(element.user)) this.users.addNull();
    else if (wants.user) this.bytes += strings.copyTo(this.users, element.user);
    this.bytes += wants.geometry ? 160 : 96;
    this.elementStart = this.bytes;
  }

  /** The batch is good until the next element is added. */
  take(): Batch {
    const { rows, numbers, tags, members } = this;
    const listOf = (ends: NumberBuilder, children: Column[]): Column =>
      column(rows, { offsets: ends.takeOffsets(), children });
    const structs = (children: Column[]): Column[] => [column(children[0].length, { children })];
    const all: Record<string, Column> = {
      id: this.ids.takeInt64s(),
      tags: listOf(tags.ends, [tags.keys.take(), tags.values.take()]),
      lat: this.lats.takeDoubles(),
      lon: this.lons.takeDoubles(),
      nds: listOf(this.refEnds, structs([this.refs.takeInt64s()])),
      members: listOf(members.ends, structs([members.types.take(), members.refs.takeInt64s(), members.roles.take()])),
      changeset: numbers.changeset.takeInt64s(),
      timestamp: numbers.timestamp.takeInt64s(),
      uid: numbers.uid.takeInt64s(),
      user: this.users.take(),
      version: numbers.version.takeInt64s(),
      visible: numbers.visible.takeBooleans(),
    };
    this.refLats.length = this.refLons.length = this.bytes = this.elementStart = 0;
    return { rows, fields: this.fields, columns: this.fields.map(({ name }) => all[name]) };
  }

  /** A few bytes can name one long string over and over. */
  private grow(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes - this.elementStart > MAX_RECORD_BYTES) throw tooLarge("an element");
  }
}
