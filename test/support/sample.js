// What many tests need of fixtures/sample.osm.bz2, built once in each process. No test may change any of it.
import { DUMP_TIME, generateChangesets } from "#generators/dump.js";
import { generatedRow } from "./changesets.js";
import { converted, SAMPLE } from "./cli.js";

/** The changesets that the file was generated from, and the rows that they must give. */
export const SAMPLE_CHANGESETS = [...generateChangesets(5000, 7)];
export const SAMPLE_ROWS = SAMPLE_CHANGESETS.map((each) => generatedRow(each, DUMP_TIME));

/** The dataset that `convert` writes by default, and the summary that it prints. */
export const { out: SAMPLE_DATASET, summary: SAMPLE_SUMMARY } = await converted(SAMPLE);
