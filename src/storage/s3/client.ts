// Requests to one bucket. The SDK finds credentials and signs; this client decides when to retry.
import { setMaxListeners } from "node:events";
import type { $Command, S3ClientResolvedConfig, ServiceInputTypes, ServiceOutputTypes } from "@aws-sdk/client-s3";
import { S3Client } from "#aws-sdk";
import { type ErrorCode, hasCode } from "../../base/errors.js";
import type { EncryptionOptions } from "../encryption.js";
import { HttpClient } from "../http/client.js";
import { Backoff, TransientError } from "../retry/backoff.js";
import type { ReadHistory } from "../retry/resume.js";
import type { SourceOptions } from "../source.js";
import { type Context, credentialsError, isWrongRegion, requestError, responseOf } from "./errors.js";
import { readSettings, type Settings } from "./settings.js";
import { Transport } from "./transport.js";

const DEFAULT_REGION = "us-east-1";
/** The time that a request has after an interrupt, if it is part of a commit or a cleanup. */
const GRACE_MILLIS = 5000;
/**
 * A request that starts this soon after another has failed its last retry is part of the cleanup, and is not retried.
 */
const OUTAGE_MILLIS = 1000;
/** Once this much has been uploaded, retries continue through a long outage, as they do for a download. */
const WORTH_KEEPING_BYTES = 100e6;
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

type Send = <Input extends ServiceInputTypes, Output extends ServiceOutputTypes>(
  command: $Command<Input, Output, S3ClientResolvedConfig, ServiceInputTypes, ServiceOutputTypes>,
) => Promise<Output>;

/** One attempt at a request, with whatever must succeed together with it, such as reading the body. */
export type Call<Result> = (send: Send) => Promise<Result>;

interface Connection {
  s3: S3Client;
  settings: Settings;
  region: string;
  isSigned: boolean;
  /** Whether to follow the server if it names another region. */
  mayChangeRegion: boolean;
}

export class BucketClient {
  readonly http: HttpClient;
  readonly history: ReadHistory = {};
  /** Bytes that the server has confirmed so far. */
  uploadedBytes = 0;
  /** Whether uploads carry a Content-MD5 header. It is set when the server first asks for one. */
  sendsMd5 = false;
  /** Whether the server has reported an object as encrypted after it was asked to encrypt it. */
  isKnownToEncrypt = false;
  private readonly transport: Transport;
  private connection?: Promise<Connection>;
  private isSigned: boolean;
  private gaveUpAt = -Infinity;

  /** @param code the error code for a failure that a retry will not fix */
  constructor(
    readonly bucket: string,
    readonly options: SourceOptions & EncryptionOptions,
    readonly code: ErrorCode,
  ) {
    // Many requests listen concurrently, which Node would report as a memory leak.
    if (options.signal) setMaxListeners(0, options.signal);
    this.http = new HttpClient(options);
    this.transport = new Transport(this.http);
    this.isSigned = options.signRequest !== false;
  }

  get endpoint(): string {
    return this.transport.origin;
  }

  labelOf(key: string): string {
    return `s3://${this.bucket}/${key}`;
  }

  /** Signs all further requests even if `signRequest` is false, unless the user has set up no credentials. */
  async signIfPossible(): Promise<void> {
    if (this.isSigned) return;
    const connection = await this.connect(true);
    const hasCredentials = await connection.s3.config.credentials().then(
      () => true,
      // A source that is set up but fails is reported by the first request.
      () => connection.settings.credentialSource !== undefined,
    );
    if (hasCredentials) [this.isSigned, this.connection] = [true, Promise.resolve(connection)];
  }

  /** Sends a request with retries. An interrupt aborts it immediately. */
  send<Result>(action: string, key: string, call: Call<Result>): Promise<Result> {
    const { signal } = this.options;
    return this.retry(key, this.options, () => this.attempt(action, key, call, signal));
  }

  /** Like `send`, but after an interrupt the request still has GRACE_MILLIS to finish. */
  sendWithGrace<Result>(action: string, key: string, call: Call<Result>): Promise<Result> {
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

  /** Makes one attempt. A failure that is worth a retry is thrown as a `TransientError`. */
  async attempt<Result>(action: string, key: string, call: Call<Result>, signal?: AbortSignal): Promise<Result> {
    this.connection ??= this.connect(this.isSigned);
    const { s3, settings, region, isSigned, mayChangeRegion } = await this.connection;
    const context = (): Context => ({
      action,
      label: this.labelOf(key),
      bucket: this.bucket,
      endpoint: this.endpoint,
      region,
      isSigned,
      asksForEncryption: (this.options.sse ?? this.options.sseKmsKeyId) !== undefined,
      secrets: this.transport.secrets,
      code: this.code,
    });
    try {
      // The SDK caches the credentials. Fetching them first distinguishes a failure of their source from a failure of
      // S3.
      const { secretAccessKey } = await s3.config
        .credentials()
        .catch((error) => Promise.reject(credentialsError(error, settings.credentialSource, context())));
      this.transport.secrets.add(secretAccessKey);
      return await call((command) => s3.send(command, { abortSignal: signal }));
    } catch (error) {
      signal?.throwIfAborted();
      const named = responseOf(error).region;
      if (!mayChangeRegion || !named || !isWrongRegion(error, region)) throw requestError(error, context());
      this.connection = this.connect(isSigned, named);
      return this.attempt(action, key, call, signal);
    }
  }

  private retry<Result>(key: string, options: SourceOptions, attempt: () => Promise<Result>): Promise<Result> {
    const isDown = performance.now() - this.gaveUpAt < OUTAGE_MILLIS;
    return new Backoff(
      this.labelOf(key),
      isDown ? { retries: 0 } : options,
      () => this.uploadedBytes > WORTH_KEEPING_BYTES,
    )
      .retry(attempt)
      .catch((error) => {
        if (hasCode(error, "unavailable") && error.cause instanceof TransientError) this.gaveUpAt = performance.now();
        throw error;
      });
  }

  /** @param movedTo the region that the server has named */
  private async connect(isSigned: boolean, movedTo?: string): Promise<Connection> {
    const settings = await readSettings();
    const { isAws } = settings;
    const region = movedTo ?? settings.region ?? (isAws && isSigned ? await regionOfMachine() : DEFAULT_REGION);
    const s3 = new S3Client({
      // With a function, an invalid region fails in the request, where errors get a clear message.
      region: async () => region,
      forcePathStyle: settings.usesPathStyle,
      requestHandler: this.transport,
      maxAttempts: 1,
      logger: SILENT,
      expectContinueHeader: false,
      // R2 and Backblaze refuse the newer checksums. The signature covers each body's SHA-256 anyway.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      ...(!isSigned && {
        credentials: { accessKeyId: "", secretAccessKey: "" },
        signer: { sign: async (request) => request },
      }),
    });
    // On AWS, the input and the dataset may well be in two regions.
    return { s3, settings, region, isSigned, mayChangeRegion: movedTo === undefined && (isAws || !settings.region) };
  }
}

/** On EC2, the SDK asks the instance. That matters in China and GovCloud, which the default region cannot redirect to. */
function regionOfMachine(): Promise<string> {
  return new S3Client({ logger: SILENT }).config.region().catch(() => DEFAULT_REGION);
}
