// A client for WebHDFS, the HTTP interface of Hadoop's file system.
import type { IncomingMessage } from "node:http";
import { z } from "zod";
import { type Chunks, peek } from "../../base/chunks.js";
import { failure, fileFailure } from "../../base/errors.js";
import { describeStatus, HttpClient } from "../http/client.js";
import { Backoff, TransientError } from "../retry/backoff.js";
import type { ReadHistory } from "../retry/resume.js";
import { safeServerMessage } from "../server-message.js";
import { type ByteRange, redactUrl, type SourceOptions } from "../source.js";

const MAX_RESPONSE_BYTES = 256 * 1024 * 1024;
const PORT_ADVICE = "Use the name node's HTTP port, which is usually 9870.";

const statusSchema = z.object({
  pathSuffix: z.string(),
  type: z.string(),
  length: z.number().int().nonnegative(),
  modificationTime: z.number(),
  fileId: z.number().optional(),
});
const fileSchema = z.object({ FileStatus: statusSchema });
const folderSchema = z.object({ FileStatuses: z.object({ FileStatus: z.array(statusSchema) }) });
const exceptionSchema = z.object({
  RemoteException: z.object({ exception: z.string().regex(/^\w+$/), message: z.string().catch("") }),
});

export type FileStatus = z.infer<typeof statusSchema>;

export class WebHdfsClient {
  /** The requested path. As in Hadoop, it is not URL-decoded: `%20` is three characters. */
  readonly path: string;
  readonly history: ReadHistory = {};
  private readonly http: HttpClient;
  private readonly start: string;
  private readonly base: URL;

  constructor(
    location: string,
    readonly options: SourceOptions,
  ) {
    // A question mark is part of a glob, unless a parameter follows.
    const parts =
      /^(s?)webhdfs:\/\/(?:([^/@:]+)@)?([\w.-]+|\[[\da-f:]+\])(?::(\d+))?(?:\/+(.*?))?(?:\?([\w.]+=.*))?$/is.exec(
        location,
      );
    const [, secure, user = process.env.HADOOP_USER_NAME, host, port = secure ? "9871" : "9870", path = "", query] =
      parts ?? [];
    if (!parts || Number(port) > 65_535)
      throw failure(
        "usage",
        `${redactUrl(location.replace(/\/\/.*@/s, "//"))} is not of the form webhdfs://[USER@]HOST[:PORT]/PATH`,
      );
    this.path = path;
    this.start = `${secure ? "s" : ""}webhdfs://${host}:${port}/`;
    this.base = new URL(`http${secure ? "s" : ""}://${host}:${port}/?${query ?? ""}`);
    const { searchParams } = this.base;
    if (user && !searchParams.has("user.name") && !searchParams.has("delegation")) searchParams.set("user.name", user);
    this.http = new HttpClient(options);
  }

  labelOf(path: string): string {
    return this.start + path;
  }

  /** Undefined if there is no such file or folder. */
  async status(path: string): Promise<FileStatus | undefined> {
    return (await this.request(path, "GETFILESTATUS", fileSchema))?.FileStatus;
  }

  async list(path: string): Promise<FileStatus[]> {
    return (await this.request(path, "LISTSTATUS", folderSchema))?.FileStatuses.FileStatus ?? [];
  }

  /**
   * Makes one attempt, at the data node that the name node redirects to. Returns undefined if there is no such file.
   */
  async open(path: string, { start, end }: ByteRange): Promise<Chunks | undefined> {
    const response = await this.get(path, { op: "OPEN", offset: String(start), length: String(end - start) });
    return response && this.http.body(response);
  }

  close(): void {
    this.http.close();
  }

  private request<Result>(path: string, op: string, schema: z.ZodType<Result>): Promise<Result | undefined> {
    return new Backoff(this.labelOf(path), this.options, () => this.history.hasReceived === true).retry(async () => {
      const response = await this.get(path, { op });
      const parsed = response && schema.safeParse(await this.json(response));
      if (!parsed || parsed.success) return parsed?.data;
      throw fileFailure("input", this.labelOf(path), "the response is not a WebHDFS response", PORT_ADVICE);
    });
  }

  private async get(path: string, parameters: Record<string, string>): Promise<IncomingMessage | undefined> {
    const url = new URL(this.base);
    url.pathname = `/webhdfs/v1/${path.split("/").map(encodeURIComponent).join("/")}`;
    for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
    const { response } = await this.http.get(url);
    if (response.statusCode === 200) return response;
    const { exception, message = "" } =
      exceptionSchema.safeParse(await this.json(response)).data?.RemoteException ?? {};
    if (exception === "FileNotFoundException") return undefined;
    // The message may quote a token, and every parameter but the user's name may be one.
    const secrets = [...this.base.searchParams].flatMap(([name, value]) => (name === "user.name" ? [] : [value]));
    const quoted = safeServerMessage(message, secrets);
    const problem = `${describeStatus(response)}${exception ? ` (${exception}${quoted && `: "${quoted}"`})` : ""}`;
    if (exception === "RetriableException" || exception === "SafeModeException") throw new TransientError(problem);
    throw fileFailure("input", this.labelOf(path), problem, adviceOn(exception, response.statusCode));
  }

  private async json(response: IncomingMessage): Promise<unknown> {
    const { head } = await peek(this.http.body(response), MAX_RESPONSE_BYTES);
    try {
      return JSON.parse(head.toString());
    } catch {
      return undefined;
    }
  }
}

function adviceOn(exception: string | undefined, status: number | undefined): string | undefined {
  if (exception === "StandbyException") return "Use the active name node.";
  if (status === 401 || exception === "InvalidToken")
    return "Set HADOOP_USER_NAME. With Kerberos, add ?delegation=TOKEN to the location.";
  if (exception === "AccessControlException") return "Set HADOOP_USER_NAME to a user who may read it.";
  return exception ? undefined : PORT_ADVICE;
}
