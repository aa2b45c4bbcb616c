// Files as people really save them: each is read right, or gets a warning or an error that says what to do.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { tempFile } from "../../support/cli.js";
import { read, readXml, rowsXml, schemaFile } from "../../support/records.js";

/** The values of each row, and the warnings as one text. */
async function readCsv(content, options) {
  const { rows, summary } = await read(tempFile(content, "in.csv"), options);
  return { rows: rows.map(Object.values), warnings: summary.warnings.join("\n") };
}

it("an XML row keeps its own text", async () => {
  const { rows, summary } = await readXml(rowsXml('<r n="a">1</r>', '<r n="b"> </r>', "2"));
  assert.deepEqual([rows.map(Object.values), summary.warnings], [[[1, "a"], [null, "b"], [2, null]], []]);
  assert.deepEqual((await readXml(rowsXml("Notes"))).rows, [{ _VALUE: "Notes" }]);
});

it("a pattern of the user's is tried before ISO 8601", async () => {
  const options = { dateFormat: "yyyy-dd-MM", timestampFormat: "yyyy-dd-MM HH:mm:ss" };
  const expected = [["2024-04-03", Date.UTC(2024, 3, 3, 10)]];
  const fields = { d: "date", t: "timestamp" };
  assert.deepEqual((await readCsv("d,t\n2024-03-04,2024-03-04 10:00:00\n", options)).rows, expected);
  const json = await read(tempFile('{"d":"2024-03-04","t":"2024-03-04 10:00:00"}'), { ...options, fields });
  const xml = await readXml(rowsXml("<d>2024-03-04</d><t>2024-03-04 10:00:00</t>"), options);
  assert.deepEqual([json.rows.map(Object.values), xml.rows.map(Object.values)], [expected, expected]);
});
