// Detects the format of each input and opens it, and counts the records that the inputs contain.
import { failure, inFile } from "../../base/errors.js";
import { listSome, plural } from "../../base/text.js";
import { childTypes, type DataType, type Field } from "../../columns/types.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import { HEAD_BYTES } from "../../formats/csv/dialect.js";
import { foreignFormat } from "../../formats/sniff.js";
import { type Dialect, detectDialect, extensionOf, guessPlace } from "../../formats/tape/dialects.js";
import { sniffEncoding, sniffTextEncoding } from "../../formats/text/encoding.js";
import { openText } from "../../formats/text/input.js";
import { dtdOf } from "../../formats/xml/entities.js";
import { expectXml } from "../../formats/xml/input.js";
import type { Input } from "../../pipeline/run.js";
import { type OpenInput, originOf } from "../../pipeline/slices/parallel.js";
import type { DocumentSummary } from "../../pipeline/slices/protocol.js";
import type { Source } from "../../storage/source.js";
import { checkFlags, type Family, type Options, type XmlOptions } from "./options.js";
import { placeOfFirstRow } from "./xml/row-tag.js";

export type Inputs = Pick<Input, "sources" | "read">;

/** JSON and CSV spend fewer bytes on a row than XML, so less of them makes a row group. */
const SLICE_BYTES = { bzip2: 2 * 1024 * 1024, plain: 8 * 1024 * 1024 };
const MAX_WARNINGS = 5;

/** Opens the inputs for one pass. */
export abstract class Opener {
  abstract readonly family: Family;
  protected readonly withoutRows: string[] = [];
  protected records = 0;
  /** The names of the XML elements that were seen before any row. */
  protected readonly elements = new Set<string>();

  abstract open(source: Source, headBytes: number): Promise<OpenInput>;
  /** Returns the warnings, once all inputs are read. */
  abstract check(): string[];

  add(documents: readonly DocumentSummary[]): void {
    for (const { origin, records, paths } of documents) {
      this.records += records;
      if (records === 0) this.withoutRows.push(origin.label);
      if (this.records === 0) for (const path of paths) this.elements.add(path.slice(path.lastIndexOf("/") + 1));
    }
  }

  protected emptyInputs(row: string): string[] {
    const { withoutRows } = this;
    return withoutRows.length > 0
      ? [`no ${row} is in ${plural(withoutRows.length, "input")}: ${listSome(withoutRows, 3)}`]
      : [];
  }
}

/** @param schema the fields that will be read, if the user gave them */
export function openerFor(inputs: Inputs, options: Options, schema?: readonly Field[]): Opener {
  const { rowTag } = options;
  return rowTag === undefined
    ? new TapeOpener(inputs, options, schema)
    : new XmlOpener(inputs, { ...options, rowTag }, schema);
}

class XmlOpener extends Opener {
  readonly family = "XML";

  constructor(
    private readonly inputs: Inputs,
    private readonly options: XmlOptions,
    schema: readonly Field[] = [],
  ) {
    super();
    checkFlags(options, "XML");
    const nested = schema.find(({ type }) => hasListOfLists(type));
    if (nested) throw failure("input", `field ${nested.name}: XML has no arrays of arrays; put a struct between them`);
  }

  async open(source: Source, headBytes: number): Promise<OpenInput> {
    const { options } = this;
    const encodingOf = (head: Buffer): string =>
      options.encoding ? sniffTextEncoding(head, options.encoding) : sniffEncoding(head);
    const input = await openText(this.inputs.read(source), sharedKernelDecoder, headBytes, encodingOf);
    expectXml(input.head, input.isWhole, "For JSON or CSV, leave out --row-tag.");
    const origin = { ...originOf(source), dtd: dtdOf(input.head) };
    return { input, origin, guess: () => placeOfFirstRow(input.head, options) };
  }

  check(): string[] {
    const row = `<${this.options.rowTag}>`;
    if (this.records > 0) return this.emptyInputs(row);
    const problem = `no element is named ${row}; those seen are ${listSome([...this.elements], 40)}`;
    throw failure("input", problem, "Give one of them as --row-tag. The letter case and any prefix must match.");
  }
}

function hasListOfLists(type: DataType): boolean {
  return (type.kind === "list" && type.element.kind === "list") || childTypes(type).some(hasListOfLists);
}

class TapeOpener extends Opener {
  private first?: { family: Family; label: string };
  /** Each warning, with the inputs that it concerns. */
  private readonly warnings = new Map<string, string[]>();

  constructor(
    private readonly inputs: Inputs,
    private readonly options: Options,
    private readonly schema?: readonly Field[],
  ) {
    super();
  }

  get family(): Family {
    return this.first?.family ?? "JSON";
  }

  async open(source: Source, headBytes: number): Promise<OpenInput> {
    const { options } = this;
    const encodingOf = (head: Buffer): string => sniffTextEncoding(head, options.encoding);
    const wanted = Math.max(headBytes, HEAD_BYTES);
    const input = await openText(this.inputs.read(source), sharedKernelDecoder, wanted, encodingOf);
    const { dialect, warnings } = detectDialect(input, extensionOf(source.label) ?? extensionOf(source.name), {
      ...options,
      inputFormat: options.inputFormat === "xml" ? undefined : options.inputFormat,
      names: this.schema?.map(({ name }) => name),
    });
    if (dialect.format !== "blank") this.admit(dialect, source.label);
    for (const warning of warnings) this.warn(warning, source.label);
    return {
      input,
      origin: { ...originOf(source), dialect },
      guess: () => guessPlace(dialect, input.head),
      sliceBytes: SLICE_BYTES,
    };
  }

  check(): string[] {
    if (!this.first) throw inFile(foreignFormat(Buffer.alloc(0), "JSON"), listSome(this.withoutRows, 3));
    const all = [...this.warnings];
    const warnings = all.slice(0, MAX_WARNINGS).map(([warning, labels]) => `${listSome(labels, 3)}: ${warning}`);
    const others = new Set(all.slice(MAX_WARNINGS).flatMap(([, labels]) => labels));
    if (others.size > 0) warnings.push(`${listSome([...others], 3)}: more warnings about titles or headers`);
    return [...warnings, ...this.emptyInputs("row")];
  }

  private admit(dialect: Dialect, label: string): void {
    const family = dialect.format === "csv" ? "CSV" : "JSON";
    this.first ??= { family, label };
    if (family !== this.first.family) {
      const problem = `the input is ${family}, and ${this.first.label} is ${this.first.family}`;
      const advice = "Give inputs of one format, with a glob such as '*.csv', or pass --input-format.";
      throw failure("input", problem, advice);
    }
    checkFlags(this.options, family);
    if (dialect.format !== "csv" || !this.schema) return;
    const nested = this.schema.find(({ type }) => childTypes(type).length > 0);
    if (nested) throw failure("input", `field ${nested.name}: CSV has no nested values`, 'Make its type "string".');
    const names = new Set(dialect.names);
    const lacking = this.schema.map(({ name }) => name).filter((name) => !names.has(name));
    const problem = `the header lacks the schema's ${listSome(lacking)}`;
    if (lacking.length === this.schema.length) {
      const advice =
        "Columns are matched by name. To take them by position, pass --no-header, with --skip-rows 1 if there is a header.";
      throw failure("input", `${problem}; it has ${listSome(dialect.names)}`, advice);
    }
    if (lacking.length > 0) this.warn(problem, label);
  }

  private warn(warning: string, label: string): void {
    const labels = this.warnings.get(warning) ?? [];
    this.warnings.set(warning, labels);
    labels.push(label);
  }
}
