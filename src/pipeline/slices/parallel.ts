// Reads inputs through the worker pool: large ones in slices, small ones in bundles.
import type { Chunks } from "../../base/chunks.js";
import { inFile } from "../../base/errors.js";
import { readAhead } from "../../base/pool.js";
import { PageBuffer } from "../../base/window.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import type { TextInput } from "../../formats/text/input.js";
import type { Place } from "../../formats/text/reading.js";
import { openXml } from "../../formats/xml/input.js";
import type { Source } from "../../storage/source.js";
import { type BundleJob, DOCUMENT_START, type InputResult, type Origin, type SliceJob } from "./protocol.js";
import { type PendingResults, type RunJob, SlicedDocument } from "./sliced-document.js";

const BUNDLE_BYTES = 8 * 1024 * 1024;
const SMALL_DOCUMENT_BYTES = 2 * 1024 * 1024;
const HEAD_BYTES = 64 * 1024;

export interface OpenInput {
  input: TextInput;
  origin: Origin;
  /** Where in the tree the records are expected. */
  guess(): Place;
  /** Overrides the default slice size, which suits XML. */
  sliceBytes?: Record<SliceJob["form"], number>;
}

export interface SlicingOptions<Output> {
  run: RunJob<Output>;
  threads: number;
  /** @param headBytes how many bytes to read ahead from the start of the input */
  open(source: Source, headBytes: number): Promise<OpenInput>;
  sliceBytes?: number;
}

export interface XmlSlicingOptions<Output> extends Omit<SlicingOptions<Output>, "open"> {
  /** Where in the tree the records are expected. */
  guess: Place;
  /** A source's bytes. The caller may count or check them on the way. */
  read(source: Source): Chunks;
}

export function readXmlInSlices<Output>(
  sources: readonly Source[],
  options: XmlSlicingOptions<Output>,
): AsyncGenerator<InputResult<Output>> {
  async function open(source: Source, headBytes: number): Promise<OpenInput> {
    const input = await openXml(options.read(source), sharedKernelDecoder, headBytes);
    return { input, origin: originOf(source), guess: () => options.guess };
  }
  return readInSlices(sources, { ...options, open });
}

export function readInSlices<Output>(
  sources: readonly Source[],
  options: SlicingOptions<Output>,
): AsyncGenerator<InputResult<Output>> {
  return resultsInOrder(startJobs(sources, options), options.threads);
}

/** Keeps just enough jobs in progress that no thread is idle. That bounds the memory. */
export async function* resultsInOrder<Output>(
  started: AsyncIterable<PendingResults<Output>>,
  threads: number,
): AsyncGenerator<InputResult<Output>> {
  for await (const results of readAhead(started, threads + Math.ceil(threads / 4) + 1)) yield* results();
}

export function originOf({ label, name }: Source): Origin {
  return { label, name };
}

async function* startJobs<Output>(
  sources: readonly Source[],
  options: SlicingOptions<Output>,
): AsyncGenerator<PendingResults<Output>> {
  const { run, sliceBytes } = options;
  const headBytes = sources.length > 1 && sliceBytes === undefined ? SMALL_DOCUMENT_BYTES : HEAD_BYTES;
  const sparePages: Uint8Array[] = [];
  let bundle: BundleJob["documents"] = [];
  let bundleBytes = 0;
  function* startBundle(): Generator<PendingResults<Output>> {
    if (bundle.length > 0) yield startBundleJob(bundle, run);
    bundle = [];
    bundleBytes = 0;
  }

  for (const source of sources) {
    try {
      const opened = await options.open(source, headBytes);
      const { input, origin } = opened;
      if (input.isWhole && sliceBytes === undefined) {
        bundle.push({ origin, text: input.head });
        bundleBytes += input.head.length;
        source.close();
        if (bundleBytes >= BUNDLE_BYTES) yield* startBundle();
        continue;
      }
      yield* startBundle();
      const { form, chunks } = input.sliceable();

      yield* new SlicedDocument({
        origin,
        form,
        run,
        sliceBytes: sliceBytes ?? opened.sliceBytes?.[form],
        buffer: new PageBuffer(chunks, 0, sparePages),
        guess: opened.guess(),

        range: { start: 0, end: Infinity },
        from: DOCUMENT_START,
      }).startSlices();
    } catch (error) {
      throw inFile(error, source.label);
    }
  }
  yield* startBundle();
}

function startBundleJob<Output>(documents: BundleJob["documents"], run: RunJob<Output>): PendingResults<Output> {
  const origins = documents.map(({ origin }) => origin);
  const pending = run({ kind: "bundle", documents });
  return async function* () {
    const result = await pending;
    if (result.kind !== "bundle") throw new Error(`a bundle gave a result of the kind ${result.kind}`);
    yield {
      output: result.output,
      rejections: result.tallies.flatMap(({ rejections }, index) =>
        rejections.map((each) => ({ ...each, file: origins[index].label })),
      ),
      documents: result.tallies.map((tally, index) => ({ ...tally, origin: origins[index] })),
    };
  };
}
