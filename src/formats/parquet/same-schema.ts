// Checks that row groups and files have the columns that they should have.
import { isDeepStrictEqual } from "node:util";
import type { Field } from "../../columns/types.js";
import { schemaElements } from "./schema.js";
import { struct, writeStruct } from "./thrift.js";
import type { Footer, SchemaElement } from "./thrift-types.js";

/** Tests footers that this tool has encoded. They start with their schema, so they need not be decoded. */
export function schemaTest(schema: SchemaElement[]): (footer: Uint8Array) => boolean {
  // The last byte ends the structure.
  const start = writeStruct(Object.assign(struct("FileMetaData"), { version: 1, schema })).subarray(0, -1);
  return (footer) => Buffer.compare(footer.subarray(0, start.length), start) === 0;
}

/** Whether a file's schema, and each of its row groups, has the leaf columns of these fields. */
export function hasFields({ schema, row_groups }: Footer, fields: readonly Field[]): boolean {
  const expected = leavesOf(schemaElements(fields));
  const ofGroups = row_groups.map(({ columns }) =>
    columns.map(({ meta_data }) => ({ path: meta_data.path_in_schema, type: meta_data.type })),
  );
  return [leavesOf(schema), ...ofGroups].every((leaves) => isDeepStrictEqual(leaves, expected));
}

type Leaf = { path: string[]; type: number };

function leavesOf([root, ...rest]: SchemaElement[]): Leaf[] {
  function below(parent: SchemaElement, parentPath: string[]): Leaf[] {
    const leaves: Leaf[] = [];
    for (let child = 0; child < (parent.num_children ?? 0) && rest.length > 0; child++) {
      const [element] = rest.splice(0, 1);
      const path = [...parentPath, element.name];
      leaves.push(...(element.type === null ? below(element, path) : [{ path, type: element.type }]));
    }
    return leaves;
  }
  return root ? below(root, []) : [];
}
