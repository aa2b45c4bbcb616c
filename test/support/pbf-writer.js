// PBF files that osmium would not write.
import { deflateSync } from "node:zlib";
import Pbf from "pbf";

function message(write) {
  const pbf = new Pbf();
  write(pbf);
  return Buffer.from(pbf.finish());
}

const differences = (values) => values.map((value, index) => value - (values[index - 1] ?? 0));

export function blob(type, data, { field = 3, size = data.length, statedLength } = {}) {
  const body = message((pbf) => {
    pbf.writeVarintField(2, size);
    pbf.writeBytesField(field, field === 1 ? data : deflateSync(data));
  });
  const header = message((pbf) => {
    pbf.writeStringField(1, type);
    pbf.writeVarintField(3, statedLength ?? body.length);
  });
  return Buffer.concat([Buffer.from([0, 0, 0, header.length]), header, body]);
}

export function header(...features) {
  return blob(
    "OSMHeader",
    message((pbf) => ["OsmSchema-V0.6", ...features].map((feature) => pbf.writeStringField(4, feature))),
  );
}

/** `nodes` are `[id, lat, lon, ...stringIndexes]`, `ways` are `[id, ...refs]`, and `settings` are the block's own fields. */
export function block({ nodes, ways = [], strings = [""], settings = {}, times }, blobOptions) {
  function dense(pbf) {
    for (const [index, field] of [1, 8, 9].entries())
      pbf.writePackedSVarint(field, differences(nodes.map((node) => node[index])));
    pbf.writePackedVarint(
      10,
      nodes.flatMap((node) => [...node.slice(3), 0]),
    );
    if (times)
      pbf.writeBytesField(
        5,
        message((info) => info.writePackedSVarint(2, differences(times))),
      );
  }
  const way = ([id, ...refs]) =>
    message((pbf) => {
      pbf.writeVarintField(1, id);
      pbf.writePackedSVarint(8, differences(refs));
    });
  const data = message((pbf) => {
    pbf.writeBytesField(
      1,
      message((table) => strings.map((text) => table.writeBytesField(1, Buffer.from(text, "latin1")))),
    );
    if (nodes)
      pbf.writeBytesField(
        2,
        message((group) => group.writeBytesField(2, message(dense))),
      );
    pbf.writeBytesField(
      2,
      message((group) => ways.map((each) => group.writeBytesField(3, way(each)))),
    );
    for (const [field, value] of Object.entries(settings)) pbf.writeVarintField(Number(field), value);
  });
  return blob("OSMData", data, blobOptions);
}
