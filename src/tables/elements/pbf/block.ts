// Decodes a PrimitiveBlock. The field numbers are those of osmformat.proto.
import { NumberBuilder } from "../../../columns/builders.js";
import { StringTable } from "../../../formats/pbf/string-table.js";
import { BadData, exact, Message } from "../../../formats/protobuf.js";
import { ELEMENT_TYPES, type ElementType } from "../options.js";
import { Element, type ElementRows } from "./rows.js";

/** What osmium writes for a location that is not known. */
const UNDEFINED_COORDINATE = 2 ** 31 - 1;
const GROUP_TYPES: Record<number, ElementType> = { 1: "node", 2: "node", 3: "way", 4: "relation" };
const DENSE_NODES = 2;

export interface BlockSink {
  /** Where elements of this type go, or undefined to pass them over. */
  rowsFor(type: ElementType): ElementRows | undefined;
  /** Called after each element. */
  added(type: ElementType, element: Element, rows: ElementRows): void;
}

export function decodeBlock(bytes: Uint8Array, sink: BlockSink): void {
  new BlockDecoder(bytes, sink).decode();
}

class BlockDecoder {
  private readonly groups: Uint8Array[] = [];
  private table: Uint8Array = new Uint8Array(0);
  private parsedTable?: StringTable;
  private granularity = 100;
  private dateGranularity = 1000;
  private latOffset = 0;
  private lonOffset = 0;
  private readonly element = new Element();
  private readonly pairs = new NumberBuilder();
  private readonly info = new Message();
  /** A cursor for each packed list of the current message, by its field number. */
  private readonly lists = Array.from({ length: 11 }, () => new Message());

  constructor(
    bytes: Uint8Array,
    private readonly sink: BlockSink,
  ) {
    const block = new Message(bytes);
    while (block.next()) {
      if (block.field === 1) this.table = block.bytes();
      else if (block.field === 2) this.groups.push(block.bytes());
      else if (block.field === 17) this.granularity = block.integer();
      else if (block.field === 18) this.dateGranularity = block.integer();
      else if (block.field === 19) this.latOffset = block.integer();
      else if (block.field === 20) this.lonOffset = block.integer();
    }
  }

  private get strings(): StringTable {
    this.parsedTable ??= new StringTable(this.table);
    return this.parsedTable;
  }

  decode(): void {
    const message = new Message();
    for (const bytes of this.groups) {
      const group = new Message(bytes);
      while (group.next()) {
        const type: ElementType | undefined = GROUP_TYPES[group.field];
        const rows = type && this.sink.rowsFor(type);
        if (!rows) continue;
        if (group.field === DENSE_NODES) this.denseNodes(group.enter(message), rows);
        else this.single(type, group.enter(message), rows);
      }
    }
  }

  /** A node, way or relation in a message of its own. */
  private single(type: ElementType, message: Message, rows: ElementRows): void {
    const { element, lists, pairs } = this;
    element.clear();
    for (const list of lists) list.clear();
    while (message.next()) {
      const { field } = message;
      if (field === 1) element.id = type === "node" ? message.zigzag() : message.integer();
      else if (field === 4) this.readInfo(message.enter(this.info));
      else if (type === "node" && field === 8) element.lat = this.coordinate(message.zigzag(), this.latOffset);
      else if (type === "node" && field === 9) element.lon = this.coordinate(message.zigzag(), this.lonOffset);
      else if (field === 2 || field === 3 || (field >= 8 && field <= 10)) message.enterList(lists[field]);
    }
    if (Number.isNaN(element.id)) throw new BadData(`a ${type} has no id`);

    if (rows.wants.tags) {
      pairs.length = 0;
      while (lists[2].hasMore() || lists[3].hasMore()) {
        pairs.add(lists[2].packedInteger());
        pairs.add(lists[3].packedInteger());
      }
      rows.addTags(this.strings, pairs);
    }
    if (type === "way" && rows.wants.nds) this.readRefs(rows);
    if (type === "relation" && rows.wants.members) this.readMembers(rows);
    this.finish(type, rows);
  }

  private readInfo(info: Message): void {
    const { element } = this;
    while (info.next()) {
      if (info.field === 1) element.version = known(info.integer());
      else if (info.field === 2) element.timestamp = this.time(info.integer());
      else if (info.field === 3) element.changeset = known(info.integer());
      else if (info.field === 4) element.uid = known(info.integer());
      else if (info.field === 5) element.user = info.integer();
      else if (info.field === 6) element.isVisible = info.integer() !== 0;
    }
  }

  private readRefs(rows: ElementRows): void {
    const { 8: refs, 9: lats, 10: lons } = this.lists;
    const hasLocations = rows.wants.geometry && lats.hasMore();
    for (let ref = 0, lat = 0, lon = 0; refs.hasMore(); ) {
      ref = exact(ref + refs.packedZigzag());
      lat += hasLocations ? lats.packedZigzag() : Number.NaN;
      lon += hasLocations ? lons.packedZigzag() : Number.NaN;
      rows.addRef(ref, this.coordinate(lat, this.latOffset), this.coordinate(lon, this.lonOffset));
    }
  }

  private readMembers(rows: ElementRows): void {
    const { 8: roles, 9: refs, 10: types } = this.lists;
    for (let ref = 0; roles.hasMore() || refs.hasMore() || types.hasMore(); ) {
      ref = exact(ref + refs.packedZigzag());
      const type = types.packedInteger();
      if (ELEMENT_TYPES[type] === undefined) throw new BadData(`a member has the unknown type ${type}`);
      rows.addMember(this.strings, type, ref, roles.packedInteger());
    }
  }

  /** Parallel lists, most of them of differences. Any list of metadata may be absent. */
  private denseNodes(dense: Message, rows: ElementRows): void {
    const { element, pairs } = this;
    const [ids, lats, lons, keysAndValues, ...info] = Array.from({ length: 10 }, () => new Message());
    const [versions, timestamps, changesets, uids, users, visibles] = info;
    const lists: Record<number, Message | undefined> = { 1: ids, 8: lats, 9: lons, 10: keysAndValues };
    while (dense.next()) {
      const list = lists[dense.field];
      if (list) dense.enterList(list);
      if (dense.field !== 5) continue;
      for (dense.enter(this.info); this.info.next(); )
        if (info[this.info.field - 1]) this.info.enterList(info[this.info.field - 1]);
    }
    const { location, metadata } = rows.wants;
    const [hasVersion, hasTime, hasChangeset, hasUid, hasUser] = info.map((list) => metadata && list.hasMore());
    const [hasVisible, hasTags] = [visibles.hasMore(), rows.wants.tags && keysAndValues.hasMore()];

    element.clear();
    for (let id = 0, lat = 0, lon = 0, timestamp = 0, changeset = 0, uid = 0, user = 0; ids.hasMore(); ) {
      id = exact(id + ids.packedZigzag());
      lat += location ? lats.packedZigzag() : 0;
      lon += location ? lons.packedZigzag() : 0;
      timestamp += hasTime ? timestamps.packedZigzag() : 0;
      changeset += hasChangeset ? changesets.packedZigzag() : Number.NaN;
      uid += hasUid ? uids.packedZigzag() : Number.NaN;
      user += hasUser ? users.packedZigzag() : Number.NaN;
      element.id = id;
      element.lat = this.coordinate(lat, this.latOffset);
      element.lon = this.coordinate(lon, this.lonOffset);
      element.timestamp = this.time(timestamp);
      element.changeset = known(changeset);
      element.uid = known(uid);
      element.user = user;
      if (hasVersion) element.version = known(versions.packedInteger());
      if (hasVisible) element.isVisible = visibles.packedInteger() !== 0;
      pairs.length = 0;
      for (let key = hasTags ? keysAndValues.packedInteger() : 0; key !== 0; key = keysAndValues.packedInteger()) {
        pairs.add(key);
        pairs.add(keysAndValues.packedInteger());
      }
      if (pairs.length > 0) rows.addTags(this.strings, pairs);
      this.finish("node", rows);
    }
    if (location && (lats.hasMore() || lons.hasMore())) throw new BadData("there are more locations than nodes");
  }

  private finish(type: ElementType, rows: ElementRows): void {
    const { element } = this;
    // What stands for a deleted node's location is only a filler.
    if (!element.isVisible) element.lat = element.lon = Number.NaN;
    rows.addElement(this.strings, element);
    this.sink.added(type, element, rows);
  }

  /** Nanodegrees, cut to OSM's seven decimals as osmium does. */
  private coordinate(raw: number, offset: number): number {
    const units =
      this.granularity === 100 && offset === 0 ? raw : Math.trunc((offset + this.granularity * raw) / 100) + 0;
    return units === UNDEFINED_COORDINATE ? Number.NaN : units;
  }

  /** Writers put zero for a time that is not known. */
  private time(raw: number): number {
    return raw === 0 ? Number.NaN : exact(raw * this.dateGranularity);
  }
}

/** Writers put -1 for a version, changeset or uid that is not known. */
function known(value: number): number {
  return value === -1 ? Number.NaN : exact(value);
}
