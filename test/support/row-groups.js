import { MAGIC, tailFor } from "../../dist/formats/parquet/footer.js";
import { locateAlone } from "../../dist/formats/parquet/group-location.js";
import { tempPath, writeAt } from "./cli.js";

const path = tempPath("group");

/** Puts a row group on disk, in place of the last one. */
export const stored = (group) => locateAlone(writeAt(path, group.data), group);

export const asFile = ({ data, footer }) => Buffer.concat([MAGIC, data, footer, tailFor(footer)]);
