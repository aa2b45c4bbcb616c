// Requests to one bucket: the SDK finds credentials and signs, and we decide when to try again.
import { setMaxListeners } from "node:events";
import type * as Sdk from "@aws-sdk/client-s3";
import { loadCommonJs } from "../../base/commonjs.js";
import { type ErrorCode, hasCode } from "../../base/errors.js";
import { Backoff, TransientFault } from "../http/backoff.js";
import { HttpClient } from "../http/client.js";
import type { ReadHistory } from "../resume.js";
import type { SourceOptions } from "../source.js";
import { answerIn, asFault, isWrongRegion } from "./faults.js";
import { Transport } from "./transport.js";

const sdk = loadCommonJs<typeof Sdk>("@aws-sdk/client-s3");

const DEFAULT_REGION = "us-east-1";
/** The time that a request has after an interrupt, if it is part of committing or of tidying up. */
const GRACE_MILLIS = 5000;
/** A request that follows this closely on one that was given up is tidying up, and gets one try. */
const OUTAGE_MILLIS = 1000;
const PRECIOUS_BYTES = 100e6;
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

export type Call<Result> = (s3: Sdk.S3, settings: { abortSignal?: AbortSignal }) => Promise<Result>;

export class BucketClient {
  readonly http: HttpClient;
  readonly history: ReadHistory = {};
  /** Has been stored. Past `PRECIOUS_BYTES`, an outage is waited out as it is for a download. */
  uploadedBytes = 0;
  private readonly transport: Transport;
  private connection?: Promise<{ s3: Sdk.S3; region: string; mayMove: boolean }>;
  private isSigned: boolean;
  private gaveUpAt = -Infinity;

  /** @param code of a failure that will not pass */
  constructor(
    readonly bucket: string,
    readonly options: SourceOptions,
    readonly code: ErrorCode,
  ) {
    // Many requests listen at once, which Node would take for a leak and warn of.
    if (options.signal) setMaxListeners(0, options.signal);
    this.http = new HttpClient(options);
    this.transport = new Transport(this.http, options.timeout);
    this.isSigned = options.signRequest !== false;
  }

  get endpoint(): string {
    return this.transport.origin;
  }

  labelOf(key: string): string {
    return `s3://${this.bucket}/${key}`;
  }

  /** Signs from now on, in spite of `signRequest`, if there are credentials. */
  async signIfPossible(): Promise<void> {
    if (this.isSigned) return;
    const credentials = await createSdkClient({})
      .config.credentials()
      .catch(() => undefined);
    if (credentials) [this.isSigned, this.connection] = [true, undefined];
  }

  /** Ends at an interrupt. */
  send<Result>(action: string, key: string, call: Call<Result>): Promise<Result> {
    const { signal } = this.options;
    return this.retry(key, this.options, () => this.attempt(action, key, call, signal));
  }

  /** Outlasts an interrupt by a little. */
  sendRegardless<Result>(action: string, key: string, call: Call<Result>): Promise<Result> {
    const { signal } = this.options;
    return this.retry(key, signal?.aborted ? { retries: 0 } : this.options, async () => {
      const grace = new AbortController();
      let timer: NodeJS.Timeout | undefined;
      const startGrace = (): void => {
        timer = setTimeout(() => grace.abort(signal?.reason), GRACE_MILLIS);
      };
      if (signal?.aborted) startGrace();
      else signal?.addEventListener("abort", startGrace);
      try {
        return await this.attempt(action, key, call, grace.signal);
      } finally {
        clearTimeout(timer);
        signal?.removeEventListener("abort", startGrace);
      }
    });
  }

  /** One try. What is worth another is thrown as a `TransientFault`. */
  async attempt<Result>(action: string, key: string, call: Call<Result>, signal?: AbortSignal): Promise<Result> {
    let region = DEFAULT_REGION;
    try {
      this.connection ??= this.connect();
      const connection = await this.connection;
      region = connection.region;
      return await call(connection.s3, { abortSignal: signal }).catch((error) => {
        const named = answerIn(error).region;
        if (!connection.mayMove || !named || !isWrongRegion(error, region)) throw error;
        this.connection = this.connect(named);
        return this.attempt(action, key, call, signal);
      });
    } catch (error) {
      signal?.throwIfAborted();
      const { bucket, endpoint, isSigned, code } = this;
      throw asFault(error, { action, label: this.labelOf(key), bucket, endpoint, region, isSigned, code });
    }
  }

  private retry<Result>(key: string, options: SourceOptions, attempt: () => Promise<Result>): Promise<Result> {
    const isDown = performance.now() - this.gaveUpAt < OUTAGE_MILLIS;
    return new Backoff(this.labelOf(key), isDown ? { retries: 0 } : options, () => this.uploadedBytes > PRECIOUS_BYTES)
      .retry(attempt)
      .catch((error) => {
        if (hasCode(error, "unavailable") && error.cause instanceof TransientFault) this.gaveUpAt = performance.now();
        throw error;
      });
  }

  /** @param movedTo the region that the server has named */
  private async connect(movedTo?: string): Promise<{ s3: Sdk.S3; region: string; mayMove: boolean }> {
    const { config } = createSdkClient({});
    const chosen = await config.region().catch(() => undefined);
    const isAws = !(await config.serviceConfiguredEndpoint?.());
    const region = movedTo ?? chosen ?? DEFAULT_REGION;
    const s3 = createSdkClient({
      region,
      // Other servers seldom have a host name for each bucket.
      forcePathStyle: !isAws,
      requestHandler: this.transport,
      ...(!this.isSigned && {
        credentials: { accessKeyId: "", secretAccessKey: "" },
        signer: { sign: async (request) => request },
      }),
    });
    // On AWS, the input and the dataset may well be in two regions.
    return { s3, region, mayMove: movedTo === undefined && (isAws || chosen === undefined) };
  }
}

function createSdkClient(config: Sdk.S3ClientConfig): Sdk.S3 {
  // The SDK's release is pinned, so its warning about later ones is not for our users.
  loadCommonJs<{ state: { warningEmitted: boolean } }>("@aws-sdk/core/client").state.warningEmitted = true;
  return new sdk.S3({
    maxAttempts: 1,
    logger: SILENT,
    expectContinueHeader: false,
    // R2 and Backblaze refuse the newer checksums. The signature covers each body's SHA-256 anyway.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    ...config,
  });
}
